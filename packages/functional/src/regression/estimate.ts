// Fits blocks of columns at each level: the units, the pilot and the tuning, and back to the user's units.
import { counted, listSome, refuseOption, suggest, TaulineError, type RunContext } from '@tauline/core';
import { condition, freedomOf, predictor, type Conditioned } from '@tauline/likelihood/internal';
import { checkLoss, extent, maxAbs, mean, median, multiply, quantile, range, scaleRows, sum } from '@tauline/numeric';
import { difference, joined, times } from '@tauline/numeric/internal';
import { bandwidthRule } from '../engine/bandwidth';
import { elfLogLikelihood, fitElf, type ElfFit, type Settings } from '../engine/elf';
import { fitPilot, relativeSds, type Sample } from '../engine/pilot';
import type { FitOptions } from './options';
import { assemble, readFormula, type Assembled, type Read } from './read';

/** A model as the engine sees it. Its response is (y − centre) / (unit·rowSdᵢ), and each row is over rowSdᵢ too. */
export interface Prepared {
  readonly assembled: Assembled;
  readonly sample: Sample & Conditioned;
  readonly settings: Settings;
  readonly centre: number;
  readonly unit: number;
  readonly rowSds: Float64Array;
}

export interface LevelFit {
  readonly fit: ElfFit;
  /** For all of `assembled.spans`, in the user's units. */
  readonly coefficients: Float64Array;
  /** The effective degrees of freedom of each of `assembled.spans`. */
  readonly freedom: readonly number[];
  readonly statistics: Record<
    'tau' | 'objective' | 'logLikelihood' | 'edf' | 'aic' | 'bic' | 'bandwidth' | 'lossScale' | 'shareBelow',
    number
  >;
}

function heldPenalties(lambda: FitOptions['lambda'], labels: readonly string[]): (number | undefined)[] {
  if (typeof lambda !== 'object') return labels.map(() => lambda);
  return labels.map((label) => (Object.hasOwn(lambda, label) ? lambda[label] : undefined));
}

/** Refuses penalties that the model does not have, and warns of unpenalised columns that it could not use. */
export function checkPrepared({ assembled, sample }: Prepared, { lambda }: FitOptions, { warn }: RunContext): void {
  const { penaltyLabels, spans, x } = assembled;
  const stray = Object.keys(typeof lambda === 'object' ? lambda : {}).find((name) => !penaltyLabels.includes(name));
  if (stray !== undefined) refuseOption('lambda', `names no penalty "${stray}". ${suggest(stray, penaltyLabels)}`);
  const lost = range(x.cols).filter((j) => !sample.kept.includes(j));
  const terms = spans.filter(({ start, count }) => lost.some((j) => j >= start && j < start + count));
  if (terms.length > 0)
    warn(
      'aliased',
      `Earlier terms already span an unpenalised part of ${listSome(terms.map(({ label }) => label))}, which is left to them.`,
    );
}

export function prepare({ design, blocks, effects }: Read, options: FitOptions, context: RunContext): Prepared {
  const n = design.y.length;
  const assembled = assemble(n, blocks, effects);
  let conditioned = assembled.x.cols > 0 && condition(assembled);
  if (!conditioned || conditioned.x.cols === 0)
    throw new TaulineError('bad-formula', 'The formula leaves no coefficient to estimate.');
  if (n < conditioned.free + 2) {
    const message = `The model has ${counted(conditioned.free, 'unpenalised coefficient')} and needs 2 more rows than that, but has ${n}. Drop terms.`;
    throw new TaulineError('too-few-rows', message);
  }
  const [least, most] = extent(design.y);
  if (least === most)
    throw new TaulineError('constant-response', `The response is ${least} in every row, and so is each quantile.`);
  const centre = design.schema.intercept ? median(design.y) : 0;
  const centred = design.y.map((value) => value - centre);
  const unit = quantile(centred.map(Math.abs), 0.75, 1) || maxAbs(centred);
  const weights = design.weights ? times(design.weights, 1 / mean(design.weights)) : new Float64Array(n).fill(1);
  let y: Float64Array = times(centred, 1 / unit);
  let rowSds: Float64Array = new Float64Array(n).fill(1);
  if (options.dispersionFormula !== undefined) {
    const side = readFormula(design.data, { formula: options.dispersionFormula, response: 'none' }, context);
    if (!side.design.schema.intercept || side.design.offset || side.design.rowsDropped > 0)
      refuseOption('dispersionFormula', 'needs an intercept, no offset, and a value in every row');
    rowSds = relativeSds({ ...conditioned, y, weights }, condition(assemble(n, side.blocks, side.effects)));
    const factors = rowSds.map((sd) => 1 / sd);
    const subjects = { ...assembled.subjects, z: times(assembled.subjects.z, factors) };
    conditioned = { ...conditioned, x: scaleRows(conditioned.x, factors), subjects };
    y = times(y, factors);
  }
  const settings: Settings = {
    bandwidth: options.bandwidth && options.bandwidth / unit,
    sigma: options.lossScale && options.lossScale / unit,
    lambda: heldPenalties(options.lambda, assembled.penaltyLabels).map((each) => each && each * unit),
    exact: options.loss === 'check',
    maxIterations: options.maxIterations,
  };
  return { assembled, sample: { ...conditioned, y, weights }, settings, centre, unit, rowSds };
}

/** The engine's coefficients as those of the assembled columns. */
export function inUserUnits({ sample: { back }, unit, centre }: Prepared, theta: Float64Array): Float64Array {
  const coefficients = times(joined([multiply(back, theta.subarray(0, back.cols)), theta.subarray(back.cols)]), unit);
  coefficients[0] += centre;
  return coefficients;
}

function report(prepared: Prepared, fit: ElfFit): LevelFit {
  const { assembled, sample, unit, rowSds } = prepared;
  const residuals = difference(sample.y, predictor(sample, fit.estimate));
  const own = freedomOf(fit.smoothed);
  const byColumn = joined([new Float64Array(assembled.x.cols), own.subarray(sample.x.cols)]);
  sample.kept.forEach((j, c) => (byColumn[j] = own[c]));
  const edf = sum(own);
  const logLikelihood = elfLogLikelihood(fit, residuals, sample.weights) - sum(rowSds.map((sd) => Math.log(sd * unit)));
  const below = residuals.map((r) => Number(r < 0));
  return {
    fit,
    coefficients: inUserUnits(prepared, fit.estimate),
    freedom: assembled.spans.map(({ start, count }) => sum(byColumn.subarray(start, start + count))),
    statistics: {
      tau: fit.tau,
      objective: unit * checkLoss(times(residuals, rowSds), fit.tau, sample.weights),
      logLikelihood,
      edf,
      aic: 2 * edf - 2 * logLikelihood,
      bic: Math.log(residuals.length) * edf - 2 * logLikelihood,
      bandwidth: unit * fit.bandwidth,
      lossScale: unit * fit.sigma,
      shareBelow: mean(below, sample.weights),
    },
  };
}

export async function fitLevels(
  prepared: Prepared,
  levels: readonly number[],
  context: RunContext,
  pilot = fitPilot(prepared.sample),
): Promise<LevelFit[]> {
  const { sample, settings } = prepared;
  await context.checkpoint();
  const bandwidthAt = bandwidthRule(pilot);
  const fits: LevelFit[] = [];
  for (const tau of levels) {
    const fit = await fitElf(sample, pilot, { tau, bandwidth: bandwidthAt(tau) }, settings, context.checkpoint);
    if (!fit.converged)
      context.warn(
        'not-converged',
        `The fit at ${tau} had not settled after ${counted(settings.maxIterations, 'iteration')}. Raise "maxIterations".`,
      );
    fits.push(report(prepared, fit));
    context.progress('levels', fits.length, levels.length);
  }
  return fits;
}
