import type { DrawUncertainty, IntervalKind, Warn } from '@tauline/core';
import { LevelWarnings } from '@tauline/inference/internal';
import { allFinite, fromColumns, type DenseMatrix } from '@tauline/numeric';

/** Draws that differ by less than this share of the estimate differ only by rounding. */
const ROUNDING = 1e-12;

/** The parameters at each level, or `null` at a level that has no fit. */
export type LevelDraw = readonly (Float64Array | null | undefined)[];

export interface DrawSettings {
  /** The estimates that the draws are of. */
  readonly estimates: LevelDraw;
  readonly tau?: readonly number[];
  readonly interval: IntervalKind;
  /** `bootstrap` by default. */
  readonly method?: string;
  readonly df?: number;
  /** Stretches the draws about the estimates, for a scheme whose spread is not theirs. */
  readonly scale?: number;
  /** Whether a difference between two draws at a level is only rounding error. */
  readonly isRoundoff?: (change: Float64Array, estimate: Float64Array) => boolean;
}

function isNegligible(change: Float64Array, estimate: Float64Array): boolean {
  return change.every((value, j) => Math.abs(value) <= ROUNDING * Math.abs(estimate[j]));
}

/** Draws as a fit's uncertainty. A level whose draws are too few, or all the same, gets none, with a warning. */
export function drawUncertainty(draws: readonly LevelDraw[], settings: DrawSettings, warn: Warn): DrawUncertainty {
  const { estimates, tau, interval, method = 'bootstrap', df, scale = 1, isRoundoff = isNegligible } = settings;
  const warnings = new LevelWarnings();
  const note = (code: 'lost-draws' | 'no-inference', message: string, level: number): void =>
    tau ? warnings.add(code, message, tau[level]) : warn(code, message.replace(' at %', ''));
  const matrixAt = (estimate: Float64Array, level: number): DenseMatrix | null => {
    const own = draws.map((draw) => draw[level] ?? estimate.map(() => NaN));
    const kept = own.filter(allFinite);
    if (kept.length < 2) {
      note('no-inference', 'No standard errors at %: too few draws have a fit.', level);
      return null;
    }
    if (kept.length < own.length)
      note('lost-draws', 'Some draws have no estimate at %, which can make intervals too narrow.', level);
    const changeOf = (draw: Float64Array): Float64Array => draw.map((value, j) => value - kept[0][j]);
    if (kept.every((draw) => isRoundoff(changeOf(draw), estimate))) {
      note(
        'no-inference',
        'No standard errors at %: every draw gives the same fit, as happens with heavy ties.',
        level,
      );
      return null;
    }
    const stretch = (draw: Float64Array): Float64Array =>
      draw.map((value, j) => estimate[j] + scale * (value - estimate[j]));
    return fromColumns(estimate.length, scale === 1 ? own : own.map(stretch));
  };
  const matrices = estimates.map((estimate, level) => (estimate?.length ? matrixAt(estimate, level) : null));
  warnings.flush(warn);
  return { method, df, interval, draws: matrices };
}
