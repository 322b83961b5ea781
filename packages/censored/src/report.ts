import { Frame, listSome, type Warn, type WarningCode } from '@tauline/core';
import { hasTies, tablesOf, warnOfTies } from '@tauline/core/internal';
import { covarianceCells } from '@tauline/inference/internal';
import { column, dot, mean, residualsOf } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import { kaplanMeier } from '@tauline/survival';
import type { LevelSummary } from './inference';
import type { Options } from './options';
import { mirrored } from './plan';
import type { Prepared } from './prepare';
import { SAME_LEVEL, withFlag, type Path } from './sample';

/** A level of the band that more than this share of the draws fail to reach is left out. */
export const MOST_FAILED = 0.05;
/** Censoring weights that add up to less than this share of the sample show that follow-up ends early. */
export const LEAST_WEIGHT_SHARE = 0.95;

export function figuresAt(path: Path, level: number): Record<string, number | boolean> {
  return path.figures?.[path.levels.findIndex((each) => Math.abs(each - level) < SAME_LEVEL)] ?? {};
}

/** The lowest and highest level of the response that the path covers. */
export function estimableRange({ levels, end }: Pick<Path, 'levels' | 'end'>, sign: number): number[] {
  return levels.length === 0 ? [] : [levels[0], end].map((level) => mirrored(level, sign)).sort((a, b) => a - b);
}

export function warnOfPath(path: Path, lost: readonly number[], sign: number, options: Options, warn: Warn): void {
  const flagged = (figure: string, code: WarningCode, message: (levels: string) => string): void => {
    const levels = path.levels.filter((_, k) => path.figures?.[k][figure] === false);
    if (levels.length > 0) warn(code, message(listSome(levels.map((level) => mirrored(level, sign)))));
  };
  flagged(
    'unique',
    'not-unique',
    (at) => `The solution is not unique at tau = ${at}: other coefficients fit exactly as well.`,
  );
  flagged(
    'identified',
    'not-identified',
    (at) =>
      `The coefficients are not identified at tau = ${at}: too few rows are fitted on the uncensored side, so others fit as well. Use a level further from the limit.`,
  );
  flagged('converged', 'not-converged', (at) => `The descent was still gaining at tau = ${at}. Raise "maxIterations".`);
  flagged(
    'stable',
    'unstable-level',
    (at) => `The set of crossed rows did not settle at tau = ${at}. Try other "pathLevels", or more "candidates".`,
  );
  const { weightShare, censoringConverged } = path.summary ?? {};
  if (Number(weightShare) < LEAST_WEIGHT_SHARE && !options.untruncated) {
    warn(
      'truncated-follow-up',
      `The censoring weights add up to only ${Number(weightShare).toFixed(2)} of the sample, so follow-up seems to end early and the fit is biased towards short times. Set "untruncated", or use the method "portnoy".`,
    );
  }
  if (censoringConverged === false)
    warn(
      'censoring-diverged',
      'A coefficient of the censoring model runs off to infinity, as when a group has no censored row. Simplify "censoringFormula".',
    );
  if (lost.length === 0) return;
  const range = estimableRange(path, sign).map((level) => Number(level.toPrecision(4)));
  const reasons = new Set(
    lost.map((level) => (mirrored(level, sign) < path.levels[0] ? 'the grid starts there' : path.reason)),
  );
  const extent = range.length > 0 ? `The estimable range is ${range.join(' to ')}` : 'No level can be estimated';
  warn('not-estimable', `No estimate at tau = ${listSome(lost)}. ${extent}: ${[...reasons].join(', and ')}.`);
}

/** Warns of levels that have an estimate although the pooled Kaplan-Meier curve never gets there. */
export function warnOfFollowUp({ sample, sign }: Prepared, levels: readonly number[], warn: Warn): void {
  const { y: time, event, weights } = sample;
  const past = (reach: number): number[] => levels.filter((level) => mirrored(level, sign) > reach + 1e-9);
  // The curve falls at least by the share of events, which mostly saves the sort.
  if (past(mean(event, weights)).length === 0) return;
  const reach = 1 - (kaplanMeier({ time, event, weights }).survival.at(-1) ?? 1);
  if (past(reach).length === 0) return;
  warn(
    'beyond-follow-up',
    `The pooled Kaplan-Meier curve ends at level ${mirrored(reach, sign).toPrecision(3)}, so the fit at tau = ${listSome(past(reach))} rests on part of the covariates' range, and on linearity for the rest.`,
  );
}

/** Looks for ties among the events alone: censored rows often share the end of follow-up, which does no harm. */
export function checkTies(
  { sample, sign, design }: Prepared,
  tau: readonly number[],
  estimates: readonly (Float64Array | undefined)[],
  warn: Warn,
): void {
  // The runtime checks a response that is a plain number.
  if (design.y.length > 0) return;
  const events = withFlag(sample, 1);
  const tied = tau.filter((level, k) => {
    const coefficients = estimates[k] && times(estimates[k], sign);
    const under = coefficients && mean(residualsOf(events, coefficients).map((residual) => Number(residual < 0)));
    return coefficients && hasTies(events, coefficients, level, { under });
  });
  warnOfTies(
    tied.map((level) => ({ tau: level })),
    warn,
  );
}

/** The path, with a column for each term and the quantile at the mean covariates. */
function pathTable(path: Path, { sample, sign, design }: Prepared): Frame {
  const order = sign > 0 ? [...path.levels.keys()] : [...path.levels.keys()].reverse();
  const centre = design.names.map((_, j) => mean(column(sample.x, j), sample.weights));
  const along = (value: (k: number) => number): Float64Array => Float64Array.from(order, value);
  const own = new Map([
    ['tau', along((k) => mirrored(path.levels[k], sign))],
    ['meanQuantile', along((k) => sign * dot(centre, path.coefficients[k]))],
  ]);
  const terms = design.names.map(
    (name, j) => [own.has(name) ? `\`${name}\`` : name, along((k) => sign * path.coefficients[k][j])] as const,
  );
  return Frame.from(new Map([...own, ...terms]));
}

export function summaryTables(
  path: Path,
  prepared: Prepared,
  levels: readonly LevelSummary[],
  options: Options,
): Record<string, Frame> {
  const { names } = prepared.design;
  const isFitted = ({ tau }: LevelSummary): boolean => options.tau.includes(tau);
  // Towards the end of the path, draws run wild or fail to reach a level, and a band from them would mislead.
  const bands = levels
    .filter((level) => isFitted(level) || level.failed <= MOST_FAILED * options.replicates)
    .flatMap(({ tau, summaries }) =>
      summaries.map(({ lower, upper }, j) => ({ tau, term: names[j], lower: lower ?? NaN, upper: upper ?? NaN })),
    );
  const covariance = levels.filter(isFitted).flatMap((level) =>
    covarianceCells(level.covariance, names).map((cell) => ({
      tau: level.tau,
      term: cell.term,
      with: cell.other,
      covariance: cell.covariance,
      other: cell.other,
    })),
  );
  const censoring = Array.from(path.censoringCoefficients ?? [], (estimate, j) => ({
    term: prepared.covariates[j].name,
    estimate,
  }));
  return {
    ...(path.levels.length > 0 && { path: pathTable(path, prepared) }),
    ...tablesOf({ bands, covariance, censoring }),
  };
}
