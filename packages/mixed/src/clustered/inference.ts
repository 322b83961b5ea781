// From the draws to the final estimates and their uncertainty, with the intervals of Battagliola and others (2022).
import type { Coefficient, DenseMatrix, DrawUncertainty, FitResult, IntervalKind, RunContext } from '@tauline/core';
import type { Uncertainty, Warn } from '@tauline/core';
import { sandwichRoot } from '@tauline/inference/internal';
import { mean, multiply, product, standardDeviation, zeros } from '@tauline/numeric';
import { difference, plus, rowLengths } from '@tauline/numeric/internal';
import { drawUncertainty, runBootstrap, type DrawSettings } from '@tauline/resample/internal';
import { toolsOf } from '../shared';
import { clusterDraw, drawsClusters, type Draw, type Fitted } from './bootstrap';
import { twoStep } from './estimators';
import { nodesFor } from './lqmm';
import { canAllowForBias, coreMethod, type LevelFit, type MixedOptions } from './options';
import type { MixedState } from './report';
import { effectOnRows, type Sample } from './sample';

/** Limits whose middle is within this share of their distance of the estimate are symmetric. */
const SYMMETRY = 1e-6;
/** Each reference of a bias-aware interval has this share of the draws, since it gives no percentiles. */
const REFERENCE_SHARE = 1 / 4;
const LEAST_REFERENCE_DRAWS = 10;
/** The measured time of one draw for each row, and what each point of a quadrature adds to it. */
const ROW_MICROSECONDS = { lqmm: 2, 'two-step': 3, em: 25, koenker: 20, 'fixed-effects': 12, canay: 1, marginal: 1 };
const NODE_MICROSECONDS = 3;
/** The fit itself, with its starts or its cross-validation, costs about this many draws. */
const FIRST_FIT_DRAWS = 10;

/** A fit with its draws, each of which has an entry for every level. */
export interface Drawn extends Fitted {
  readonly draws: readonly (readonly Draw[])[];
  /** For each level, a root of the second step's covariance if the effects were known. Only the adjusted interval has it. */
  readonly observed?: readonly DenseMatrix[];
  /** The bias-adjusted fits. Only the bias-aware interval has them. */
  readonly references?: readonly Drawn[];
}

/** Some linear functions of the coefficients, at each level. */
export interface Inferred {
  readonly estimates: readonly Float64Array[];
  /** The estimates before a correction for bias. */
  readonly unadjusted: readonly (Float64Array | undefined)[];
  /** The draws as they were fitted. */
  readonly draws: readonly (readonly Float64Array[])[];
  readonly uncertainty?: DrawUncertainty;
}

function intervalOf(options: MixedOptions): NonNullable<MixedOptions['interval']> {
  const { method, scheme, interval } = options;
  if (method !== 'bias-adjusted') return interval ?? (canAllowForBias(options) ? 'bias-aware' : 'percentile');
  return interval ?? (scheme === 'rw' || scheme === 'rrr' ? 'adjusted' : 'basic');
}

/** About how long the fit and its draws take. */
export function expectedSeconds({ y, blocks: [block] }: Sample, options: MixedOptions): number {
  const { method, inference, replicates, tau } = options;
  const core = coreMethod(options);
  const nodes = core === 'lqmm' || core === 'two-step' ? nodesFor(block, options) : 'exact';
  const perRow = ROW_MICROSECONDS[core] + (nodes === 'exact' ? 0 : NODE_MICROSECONDS * nodes ** block.z.cols);
  const draws = inference === 'none' && method !== 'bias-adjusted' ? 0 : replicates;
  const fits = (FIRST_FIT_DRAWS + draws) * (method === 'jackknife' ? 2 : 1);
  return 1e-6 * perRow * y.length * tau.length * fits;
}

/** Two bias-adjusted fits to the same rows. Wild errors keep each row's spread, and redrawn residuals keep the skewness. */
async function drawReferences({ sample, options: own, fits }: Fitted, context: RunContext): Promise<Drawn[]> {
  const replicates = Math.max(LEAST_REFERENCE_DRAWS, Math.ceil(REFERENCE_SHARE * own.replicates));
  const options: MixedOptions = { ...own, method: 'bias-adjusted', interval: 'adjusted', replicates };
  // The fit itself has already given the warnings that its first step would repeat.
  const tools = { ...toolsOf(context), warn: () => {} };
  const steps: LevelFit[] = [];
  for (const [k, fit] of fits.entries())
    steps.push(own.method === 'two-step' ? fit : await twoStep(sample, own.tau[k], options, tools, fit));
  const wild = await drawFits({ sample, options, fits: steps }, context);
  return [wild, await drawFits({ ...wild, options: { ...options, scheme: 'rrr', inference: 'none' } }, context)];
}

/** Runs the draws that the options ask for. */
export async function drawFits(fitted: Fitted, context: RunContext): Promise<Drawn> {
  const { sample, options, fits } = fitted;
  const { method, inference, replicates, tau } = options;
  if (inference === 'none' && method !== 'bias-adjusted') return { ...fitted, draws: [] };
  const draws = await runBootstrap(context, clusterDraw, [fitted], { rows: sample.blocks[0].count, replicates });
  if (intervalOf(options) === 'bias-aware')
    return { ...fitted, draws, references: await drawReferences(fitted, context) };
  if (inference === 'none' || intervalOf(options) !== 'adjusted') return { ...fitted, draws };
  const observed = fits.map(({ beta, effects }, k) => {
    const y = difference(sample.y, effectOnRows(sample.blocks[0], effects[0]));
    return sandwichRoot({ ...sample, y }, { tau: tau[k], beta }, 'nid', context) ?? zeros(beta.length, 1);
  });
  return { ...fitted, draws, observed };
}

/** One figure for each coefficient, from its values in all the draws. */
function overDraws(draws: readonly Float64Array[], measure: (values: number[]) => number): Float64Array {
  return draws[0].map((_, j) => measure(draws.map((draw) => draw[j])));
}

/**
 * Draws of the adjusted estimate 2β − mean(β*). They are 2β − β*, whose percentiles are the basic interval.
 * @param errors standard errors to stretch them to
 */
function reflect(draws: readonly Float64Array[], centre: Float64Array, errors?: Float64Array): Float64Array[] {
  if (draws.length < 2) return [];
  const means = overDraws(draws, mean);
  const stretch = overDraws(draws, standardDeviation).map((sd, j) => (errors && sd > 0 ? errors[j] / sd : 1));
  return draws.map((draw) => draw.map((value, j) => centre[j] + stretch[j] * (means[j] - value)));
}

/** The adjusted standard errors SD(β*)·SE / SD(β°) of Cβ, where the oracle's draws β° know the effects. */
function adjustedErrors(draws: Drawn['draws'], k: number, c: DenseMatrix, observed: DenseMatrix): Float64Array {
  const fitted = draws.map((draw) => multiply(c, draw[k].beta));
  const oracle = draws.map((draw) => multiply(c, draw[k].oracle ?? []));
  const fittedSd = overDraws(fitted, standardDeviation);
  const oracleSd = overDraws(oracle, standardDeviation);
  return rowLengths(product(c, observed)).map((error, j) => (fittedSd[j] * error) / oracleSd[j]);
}

/** 2β − mean(β*), for Cβ at the level in position k. */
function adjusted({ fits, draws }: Drawn, k: number, c: DenseMatrix): Float64Array {
  const own = multiply(c, fits[k].beta);
  const drawn = draws.map((draw) => multiply(c, draw[k].beta));
  return draws.length > 0 ? plus(own, difference(own, overDraws(drawn, mean))) : own;
}

/**
 * Draws whose covariance is the mean squared error V + bb'. Each reference sees a part of the bias, so b is the length of
 * the estimate's two distances from them. The draws are stretched to the adjusted estimate's errors, if those are larger,
 * and each is moved by b both forwards and backwards.
 */
function allowForBias(
  draws: readonly Float64Array[],
  estimate: Float64Array,
  references: readonly Drawn[],
  k: number,
  c: DenseMatrix,
): Float64Array[] {
  const [{ draws: wild, observed }] = references;
  if (!observed || wild.length < 2) return [];
  const [first, second] = references.map((reference) => difference(estimate, adjusted(reference, k, c)));
  const bias = first.map((value, j) => Math.sign(value + second[j]) * Math.hypot(value, second[j]));
  const errors = adjustedErrors(wild, k, c, observed[k]);
  const ratios = overDraws(draws, standardDeviation).map((sd, j) => errors[j] / sd);
  const stretch = ratios.map((ratio) => (Number.isFinite(ratio) ? Math.max(1, ratio) : 1));
  const means = overDraws(draws, mean);
  const stretched = draws.map((draw) => draw.map((value, j) => estimate[j] + stretch[j] * (value - means[j])));
  return stretched.flatMap((draw) => [plus(draw, bias), plus(draw, bias, -1)]);
}

/** @param draws for each level */
function uncertaintyOf(draws: Inferred['draws'], settings: DrawSettings, warn: Warn): DrawUncertainty {
  const byDraw = draws[0].map((_, b) => draws.map((own) => own[b]));
  return drawUncertainty(byDraw, settings, warn);
}

/** The estimates of Cβ, with their uncertainty if it was asked for. */
export function infer(drawn: Drawn, c: DenseMatrix, warn: Warn): Inferred {
  const { options, fits, draws: all, observed, references } = drawn;
  const { tau, method, inference } = options;
  const interval = intervalOf(options);
  const plain = fits.map(({ beta }) => multiply(c, beta));
  const draws = fits.map((_, k) => all.map((draw) => multiply(c, draw[k].beta)));
  if (method !== 'bias-adjusted') {
    const unadjusted = fits.map(({ uncorrected }) => uncorrected && multiply(c, uncorrected));
    const point = { estimates: plain, unadjusted, draws };
    if (inference === 'none') return point;
    if (references && all.length > 1) {
      const widened = draws.map((own, k) => allowForBias(own, plain[k], references, k, c));
      const settings = { estimates: plain, tau, interval: 'normal', method: interval } as const;
      return { ...point, uncertainty: uncertaintyOf(widened, settings, warn) };
    }
    const settings = { estimates: plain, tau, interval: (references ? 'normal' : interval) as IntervalKind };
    return { ...point, uncertainty: uncertaintyOf(draws, settings, warn) };
  }
  const estimates = fits.map((_, k) => adjusted(drawn, k, c));
  const point = { estimates, unadjusted: plain, draws };
  if (inference === 'none') return point;
  const errors = all.length > 0 ? observed?.map((own, k) => adjustedErrors(all, k, c, own)) : undefined;
  const reflected = draws.map((own, k) => reflect(own, estimates[k], errors?.[k]));
  const uncertainty = uncertaintyOf(reflected, { estimates, tau, interval: observed ? 'normal' : 'percentile' }, warn);
  return { ...point, uncertainty: { ...uncertainty, levelsApart: !drawsClusters(options) } };
}

/** Format version 1 kept the draws of the bias-adjusted method alone. Its adjusted interval is the symmetric one. */
export function recoverUncertainty({ state, coefficients }: FitResult<MixedState>): Uncertainty | undefined {
  const { tau, estimates, draws } = state;
  const rows = coefficients.filter(({ estimate }) => estimate !== null);
  if (draws[0].length === 0 || !rows.some(({ stdError }) => stdError)) return undefined;
  const isSymmetric = ({ estimate, lower, upper }: Coefficient): boolean =>
    Math.abs(Number(lower) + Number(upper) - 2 * Number(estimate)) <= SYMMETRY * (Number(upper) - Number(lower));
  const reflected = tau.map((level, k) => {
    const errors = rows.filter((row) => row.tau === level).map(({ stdError }) => stdError ?? NaN);
    return reflect(draws[k], estimates[k], Float64Array.from(errors));
  });
  const interval = rows.every(isSymmetric) ? 'normal' : 'percentile';
  return { ...uncertaintyOf(reflected, { estimates, interval }, () => {}), levelsApart: true };
}
