// For each family: its parameters with their starting values, its likelihood by rows, and a summary of its response.
import { counted, Frame, TaulineError, type FactorColumn } from '@tauline/core';
import { type LinkName } from '@tauline/distributions/internal';
import type { IndexModel, Parameter } from '@tauline/likelihood';
import { dot, fromColumns, mean, residualsOf, scaleRows, sum, type DenseMatrix } from '@tauline/numeric';
import {
  columnsOf,
  cumulativeSum,
  difference,
  groupSums,
  qrRegression,
  scalingOf,
  times,
} from '@tauline/numeric/internal';
import { normalQuantile } from '@tauline/numeric/special';
import { frontierRow, meanInefficiency } from './frontier';
import type { Limits } from './limits';
import { setsScale, type Inefficiency, type VarianceForm } from './options';
import { normalRow, ordinalRow, threshold } from './rows';

export interface Sample {
  /** The response's expression. */
  readonly name: string;
  readonly x: DenseMatrix;
  readonly intercept: boolean;
  readonly offset?: Float64Array;
  /** Weights times frequencies. */
  readonly mass?: Float64Array;
  readonly frequencies?: Float64Array;
}

export interface Setup {
  readonly slopes: Float64Array;
  /** The parameters that all rows share. */
  readonly scalars: readonly Parameter[];
  /** The error's scale at the start. */
  readonly scale: number;
  readonly row: IndexModel['row'];
  readonly summary: Frame;
  /** The interval that holds a row's latent response, at the predictors `eta`. Its ends are equal if that is seen. */
  readonly interval?: (i: number, eta: ArrayLike<number>) => [number, number];
  readonly wrongSkew?: boolean;
}

function ordinaryFit(
  { name, x, offset, mass }: Sample,
  y: Float64Array,
): { slopes: Float64Array; residuals: Float64Array; scale: number } {
  const response = offset ? difference(y, offset) : y;
  const columns = fromColumns(x.rows, [...columnsOf(x), response]);
  const { estimates } = qrRegression(mass ? scaleRows(columns, mass.map(Math.sqrt)) : columns);
  const residuals = residualsOf({ x, y: response }, estimates);
  const scale = Math.sqrt(mean(times(residuals, residuals), mass));
  const size = Math.sqrt(mean(times(response, response), mass));
  if (!(size < Infinity) || (size < 1e-152 && response.some(Boolean)))
    throw new TaulineError('bad-data', `The values of "${name}" are too large or too small to square. Rescale them.`);
  if (scale <= 1e-14 * size)
    throw new TaulineError('exact-fit', `The formula fits "${name}" exactly, so the likelihood has no maximum.`);
  return { slopes: estimates, residuals, scale };
}

function moments(y: Float64Array, { frequencies }: Sample): { count: number; mean: number; sd: number } {
  const count = frequencies ? sum(frequencies) : y.length;
  const { centre, scale } = scalingOf(y, { weights: frequencies, divisor: 'n - 1' });
  return { count, mean: centre, sd: scale };
}

export function normalSetup(
  sample: Sample,
  y: Float64Array,
  limits: Limits,
  constants: object,
  form?: VarianceForm,
): Setup {
  const { leftCensoring: left, rightCensoring: right } = limits;
  const seen = y.map((value, i) => Math.min(right(i), Math.max(left(i), value)));
  const at = (limit: (i: number) => number): number =>
    seen.reduce((total, value, i) => (value === limit(i) ? total + (sample.frequencies?.[i] ?? 1) : total), 0);
  const summary = { ...moments(seen, sample), ...constants, leftCensored: at(left), rightCensored: at(right) };
  if (summary.leftCensored + summary.rightCensored === summary.count)
    throw new TaulineError(
      'all-censored',
      `Every value of "${sample.name}" is censored. Check the limits, or use the family "probit".`,
    );
  const { slopes, scale } = ordinaryFit(sample, seen);
  return {
    slopes,
    scale,
    scalars: setsScale(form) ? [] : [{ name: 'sigma', start: form === 'one-plus-exp' ? scale / Math.SQRT2 : scale }],
    row: normalRow(y, limits, form),
    summary: Frame.from([summary]),
    interval: (i) => [y[i] <= left(i) ? -Infinity : seen[i], y[i] >= right(i) ? Infinity : seen[i]],
  };
}

const MOST_LEVELS = 50;

export function ordinalSetup(sample: Sample, response: FactorColumn, link: LinkName, form?: VarianceForm): Setup {
  const { codes, levels } = response;
  if (levels.length < 2 || levels.length > MOST_LEVELS)
    throw new TaulineError(
      'bad-response',
      `"${sample.name}" has ${counted(levels.length, 'distinct value')}, but a ${link} model needs 2 to ${MOST_LEVELS}.`,
    );
  const counts = groupSums(response, sample.frequencies);
  const total = sum(counts);
  const cuts = Array.from(cumulativeSum(counts).subarray(0, -1), (below) =>
    link === 'probit' ? normalQuantile(below / total) : Math.log(below / (total - below)),
  );
  const intercept = -cuts[0] - (sample.offset ? mean(sample.offset) : 0);
  return {
    slopes: new Float64Array(sample.x.cols).fill(intercept, 0, Number(sample.intercept)),
    scale: 1,
    scalars: cuts.slice(1).map((cut, k) => ({ name: `threshold${k + 2}`, start: cut - cuts[0] })),
    row: ordinalRow(link, codes, levels.length, form),
    summary: Frame.from({ level: levels, count: counts, share: counts.map((count) => count / total) }),
    interval: (i, eta) => [threshold(codes[i] - 1, levels.length, eta), threshold(codes[i], levels.length, eta)],
  };
}

/**
 * Least squares is a stationary point of the likelihood, so the start comes from the moments of its residuals. If they
 * are skewed the wrong way, that point is a maximum (Waldman 1982), and `mayCollapse` settles for it.
 */
export function frontierSetup(
  sample: Sample,
  y: Float64Array,
  side: number,
  law: Inefficiency,
  mayCollapse: boolean,
): Setup {
  const { slopes, residuals, scale } = ordinaryFit(sample, y);
  const cubes = residuals.map((value) => (value / scale) ** 3);
  const skew = side * mean(cubes, sample.mass);
  const wrongSkew = sample.intercept && skew <= 1e-12;
  const collapsed = wrongSkew && mayCollapse;
  // The variance and the third central moment of u, for σu = 1.
  const [variance, third] =
    law === 'exponential' ? [1, 2] : [1 - 2 / Math.PI, Math.sqrt(2 / Math.PI) * (4 / Math.PI - 1)];
  const share = collapsed ? 0 : Math.min(0.9, Math.max(0.05, variance * Math.cbrt(Math.max(0, skew) / third) ** 2));
  const v = scale * Math.sqrt(1 - share);
  const u = scale * Math.sqrt(share / variance);
  if (sample.intercept) slopes[0] -= side * meanInefficiency(law, Float64Array.of(v, u));
  const pinned = collapsed && { lower: 0, upper: 0 };
  return {
    slopes,
    scale,
    scalars: [
      { name: 'sigmaV', start: v, lower: 1e-4 * scale },
      { name: 'sigmaU', start: u, lower: 1e-3 * scale, ...pinned },
      ...(law === 'truncated-normal' ? [{ name: 'mu', start: 0, ...pinned }] : []),
    ],
    row: frontierRow(y, side, collapsed ? 'none' : law, scale),
    summary: Frame.from([moments(y, sample)]),
    wrongSkew,
  };
}

/** Starting values for the variance's coefficients. 0 is a stationary point of the squared forms, and no variance at all in some. */
export function varianceStart(z: DenseMatrix, form: VarianceForm, scale: number): Float64Array {
  const columns = columnsOf(z);
  if (!setsScale(form))
    return Float64Array.from(columns, (own) =>
      form === 'one-plus-square' ? 0.3 / Math.sqrt(dot(own, own) / z.rows) : 0,
    );
  const { estimates } = qrRegression(fromColumns(z.rows, [...columns, new Float64Array(z.rows).fill(1)]));
  return estimates.map((value) => value * (form === 'linear' ? scale * scale : scale));
}
