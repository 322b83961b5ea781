import type { Runtime } from '@tauline/core';
import { extent, gather, multiplyTransposed, takeRows, type DenseMatrix } from '@tauline/numeric';
import { ascending } from '@tauline/numeric/internal';

/** The data that every estimator works on. Left-censored data arrive negated, so censoring is always on the right. */
export interface Sample {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly event: Uint8Array;
  readonly weights: Float64Array;
  /** Each row's censoring point for Powell, its supplied censoring survival for IPCW, or the lack-of-fit probe. */
  readonly extra?: Float64Array;
  /** The covariates of the censoring model. */
  readonly z?: DenseMatrix;
}

/** Coefficients along ascending levels. */
export interface Path {
  readonly levels: number[];
  readonly coefficients: Float64Array[];
  /** The highest level that can be estimated. */
  end: number;
  /** Why the path ends there. */
  reason: string;
  /** Figures for each level. */
  figures?: Record<string, number | boolean>[];
  /** Figures for the whole fit. */
  summary?: Record<string, number | boolean>;
  /** For each row: the level at which it was crossed (NaN if never, −1 if dropped), or its censoring weight. */
  byRow?: Float64Array;
  censoringCoefficients?: Float64Array;
  /** For each of Powell's levels, 1 in the rows that are fitted on the uncensored side. */
  informative?: Float64Array[];
}

export const UNBOUNDED = 'too few events remain beyond the fit';

/** A computation that pauses between steps, so that its caller can report progress or cancel it. */
export type Steps<Result> = Generator<number, Result>;

export type Solvers = Pick<Runtime, 'openSolver'>;

/** How a path is read between its levels; `'none'` when each level is a fit of its own. */
export type Interpolation = 'linear' | 'step' | 'none';

/** Levels that differ by less than this differ only by rounding. */
export const SAME_LEVEL = 1e-12;

export function emptyPath(): Path {
  return { levels: [], coefficients: [], end: 0, reason: 'the grid ends there' };
}

export function extend(path: Path, level: number, coefficients: Float64Array): void {
  path.levels.push(level);
  path.coefficients.push(coefficients);
  path.end = level;
}

export function rowsWhere(count: number, test: (row: number) => unknown): Int32Array {
  const rows = new Int32Array(count);
  let found = 0;
  for (let i = 0; i < count; i++) if (test(i)) rows[found++] = i;
  return rows.subarray(0, found);
}

export function takeSample({ x, y, event, weights, extra, z }: Sample, rows: Int32Array): Sample {
  return {
    x: takeRows(x, rows),
    y: gather(y, rows),
    event: new Uint8Array(rows.length).map((_, k) => event[rows[k]]),
    weights: gather(weights, rows),
    extra: extra && gather(extra, rows),
    z: z && takeRows(z, rows),
  };
}

/** The rows with an event (1), or without (0). */
export function withFlag(sample: Sample, flag: number): Sample & { readonly rows: Int32Array } {
  const rows = rowsWhere(sample.y.length, (i) => sample.event[i] === flag);
  return { ...takeSample(sample, rows), rows };
}

/** Σ wᵢxᵢ. */
export function totalRow({ x, weights }: Pick<Sample, 'x' | 'weights'>): Float64Array {
  return x.rows > 0 ? multiplyTransposed(x, weights) : new Float64Array(x.cols);
}

/** A residual up to this size counts as zero. Only events set it, as a censored value may be arbitrarily large. */
export function zeroTolerance({ y, event }: Pick<Sample, 'y' | 'event'>): number {
  const [least, most] = extent(y.map((value, i) => (event[i] ? value : NaN)));
  return 1e-11 * (most - least) + 1e-13 * Math.max(most, -least) || 1e-300;
}

/** The coefficients at a level, or nothing outside the path. A step holds from its level up to the next. */
export function readPath(
  { levels, coefficients, end }: Pick<Path, 'levels' | 'coefficients' | 'end'>,
  level: number,
  interpolation: Interpolation,
): Float64Array | undefined {
  const k = levels.findLastIndex((each) => each <= level + SAME_LEVEL);
  if (k < 0 || level > end + SAME_LEVEL) return undefined;
  if (level - levels[k] <= SAME_LEVEL) return coefficients[k];
  if (interpolation === 'none') return undefined;
  if (interpolation === 'step' || k === levels.length - 1) return coefficients[k];
  const share = (level - levels[k]) / (levels[k + 1] - levels[k]);
  return coefficients[k].map((value, j) => value + share * (coefficients[k + 1][j] - value));
}

/** Ascending, without levels that differ only by rounding. */
export function mergeLevels(...lists: (readonly number[])[]): number[] {
  return ascending(lists.flat().map((level) => Number(level.toFixed(13))));
}

/** first, first + step, and so on, below 1. */
export function evenLevels(step: number, first = step): number[] {
  return mergeLevels(Array.from({ length: Math.ceil((1 - 1e-9 - first) / step) }, (_, k) => first + k * step));
}
