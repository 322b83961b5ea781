// What the models `additive` and `functional` share: the fit of a formula that has been read, and its report.
import { coefficientRows, formulaColumns, Frame, refuseLag, refuseOption } from '@tauline/core';
import type { FitResult, RunContext } from '@tauline/core';
import { identity, range, takeRows, type DenseMatrix } from '@tauline/numeric';
import { waldAt } from '@tauline/numeric/special';
import { fitPilot } from '../engine/pilot';
import { drawLevels } from './bootstrap';
import { findErrors, warnOfSmallClusters } from './errors';
import { checkPrepared, fitLevels, prepare } from './estimate';
import type { FitOptions } from './options';
import type { Read } from './read';
import type { WholeState } from './state';
import { summarise, type LevelEstimates } from './targets';

/** The measured time of a fit at one level, for each row and column. */
const CELL_SECONDS = 1e-6;

/** The columns that a row needs, besides those of the formula. */
export function furtherColumns({ dispersionFormula }: FitOptions, data: Frame): string[] {
  if (dispersionFormula === undefined) return [];
  refuseLag(dispersionFormula, '"dispersionFormula"');
  return formulaColumns(dispersionFormula).filter((name) => name !== 'pi' || data.has(name));
}

export function checkOptions({ inference, scheme, retune, cluster }: FitOptions): void {
  const [idle] = Object.entries({ scheme, retune, cluster }).find(([, value]) => value !== undefined) ?? [];
  if (idle && inference !== 'bootstrap') refuseOption(idle, 'needs inference "bootstrap"');
}

/** Rows of `fit.coefficients` for the linear functions in the rows of `c`. */
export function describer(
  estimates: LevelEstimates,
  c: DenseMatrix,
  level: number,
): (row: number) => { estimate: number } {
  const summary = summarise(estimates, c, level);
  return (j) => {
    const row = Object.fromEntries(Object.entries(summary).map(([name, values]) => [name, values[j]]));
    return {
      estimate: row.estimate,
      ...(summary.stdError && waldAt(level)(row.adjusted ?? row.estimate, row.stdError)),
      ...row,
    };
  };
}

export async function fitRead(read: Read, options: FitOptions, context: RunContext): Promise<FitResult<WholeState>> {
  const { design, blocks, smooths, inputs, random } = read;
  const { tau, level, inference } = options;
  const prepared = prepare(read, options, context);
  checkPrepared(prepared, options, context);
  const { assembled, sample, unit } = prepared;
  const fitCount = tau.length * (inference === 'bootstrap' ? 1 + options.replicates : 1);
  context.expectSeconds(
    CELL_SECONDS * sample.x.data.length * fitCount,
    'Fewer levels, "replicates" or columns ("k") are quicker.',
  );
  const pilot = fitPilot(sample);
  const fits = await fitLevels(prepared, tau, context, pilot);
  const draws = inference === 'bootstrap' ? await drawLevels(read, prepared, fits, options, context) : undefined;
  const fixed = range(blocks.reduce((count, { x }) => count + x.cols, 0));
  const { roots, joint } = await findErrors(prepared, { pilot, fits, fixedCount: fixed.length }, options, context);
  warnOfSmallClusters(read, options, context.warn);
  const estimates = fits.map(({ coefficients }, k): LevelEstimates => {
    const { pairs, wild } = draws?.[k] ?? {};
    return {
      coefficients: coefficients.slice(0, fixed.length),
      ...(roots && { root: roots[k] }),
      ...(pairs && { draws: { pairs: takeRows(pairs, fixed), ...(wild && { wild: takeRows(wild, fixed) }) } }),
    };
  });
  const parametric = takeRows(identity(fixed.length), range(design.x.cols));
  const terms = fits.flatMap(({ freedom }, k) =>
    assembled.spans.map(({ label, count }, t) => ({ tau: tau[k], term: label, columns: count, edf: freedom[t] })),
  );
  const penalties = fits.flatMap(({ fit }) =>
    assembled.penaltyLabels.map((label, j) => ({ tau: fit.tau, penalty: label, lambda: fit.lambda[j] / unit })),
  );
  return {
    coefficients: tau.flatMap((own, k) =>
      coefficientRows(design.schema, own, describer(estimates[k], parametric, level)),
    ),
    statistics: fits.map(({ statistics }) => statistics),
    tables: { terms: Frame.from(terms), ...(penalties.length > 0 && { penalties: Frame.from(penalties) }) },
    robustTo: joint ? ['small-clusters'] : [],
    rowsUsed: design.rowsUsed,
    rowsDropped: design.rowsDropped,
    state: {
      schema: design.schema,
      tau,
      level,
      smooths,
      inputs,
      random,
      estimates,
      joint,
      spans: assembled.spans.slice(0, blocks.length),
      effects: fits.map(({ coefficients }) =>
        assembled.spans.slice(blocks.length).map(({ start, count }) => coefficients.slice(start, start + count)),
      ),
    },
  };
}
