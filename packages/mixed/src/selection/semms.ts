// The three-class selection model of Bar, Booth and Wells (2020): y = Xβ + Σ zₖγₖvₖ + e, with γₖ in {−1, 0, 1},
// vₖ ~ N(μ, σᵥ²) and e ~ N(0, σₑ²). With A the signed active columns, Σ = σₑ²I + σᵥ²AA' is handled through A'A = UDU'.
import { Cholesky, column, crossProduct, dot, fromColumns, gram, maxAbs, multiply } from '@tauline/numeric';
import { multiplyTransposed, product, range, symmetricEigen, takeColumns, takeRows } from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';
import { difference, sideBySide, times } from '@tauline/numeric/internal';
import { leastResiduals } from '../shared';

/** The sign of each active candidate. */
export type Signs = Map<number, number>;

/** A change that loses less than this with the parameters held may gain once they are refitted. */
const NEAR_MISS = 10;
/** A change must raise ℓ by more than this. */
const LEAST_GAIN = 1;
const MOST_EM_STEPS = 100;
/** The relative change of the variances at which EM stops. */
const EM_TOLERANCE = 1e-3;

/** Candidates with mean 0 and mean square 1. */
export class Candidates {
  readonly #correlations = new Map<number, Float64Array>();

  constructor(
    readonly z: DenseMatrix,
    private readonly lockOut: number,
  ) {}

  correlations(k: number): Float64Array {
    const known =
      this.#correlations.get(k) ?? multiplyTransposed(this.z, column(this.z, k)).map((value) => value / this.z.rows);
    this.#correlations.set(k, known);
    return known;
  }

  /** For each candidate, the active one that locks it out, or −1. Copies of an active column always are. */
  lockedBy(signs: Signs): Int32Array {
    const owners = new Int32Array(this.z.cols).fill(-1);
    const limit = Math.min(this.lockOut, 1 - 1e-9);
    for (const k of signs.keys())
      this.correlations(k).forEach((value, j) => {
        if (Math.abs(value) > limit && !signs.has(j)) owners[j] = k;
      });
    return owners;
  }
}

/** The model at its best parameters for some signs. Its residuals are r = y − Xβ − μA1. */
interface SignsFit {
  readonly mu: number;
  /** σᵥ². */
  readonly effectVariance: number;
  /** log|Σ| + r'Σ⁻¹r. */
  readonly deviance: number;
  /** Σ⁻¹r. */
  readonly solved: Float64Array;
  /** zₖ'Σ⁻¹zₖ for each candidate. */
  readonly information: Float64Array;
}

/** With no active candidate, μ is not identified. It is taken as the largest slope that one candidate would have. */
function fitEmpty(residuals: Float64Array, variance: number, z: DenseMatrix): SignsFit {
  return {
    mu: maxAbs(multiplyTransposed(z, residuals)) / z.rows,
    effectVariance: 0,
    deviance: z.rows * (Math.log(variance) + 1),
    solved: residuals.map((value) => value / variance),
    information: new Float64Array(z.cols).fill(z.rows / variance),
  };
}

/**
 * EM for the two variances. By Woodbury, σₑ²Σ⁻¹ = I − AU·diag(s)·U'A' with sₗ = 1/(dₗ + σₑ²/σᵥ²). Each step finds
 * (β, μ) by generalised least squares, and with t = U'A'r the L effects' means v = s∘t. Then
 *   σₑ² ← (|r − AUv|² + σₑ²·Σdₗsₗ) / n   and   σᵥ² ← (|v|² + σₑ²·Σsₗ) / L.
 * @param all the columns W = [X, A1, y], so that r = W·`combination`
 * @param projected U'A'W
 */
function estimateVariances(
  all: DenseMatrix,
  projected: DenseMatrix,
  d: Float64Array,
  total: number,
): { errorVariance: number; effectVariance: number; combination: Float64Array } {
  const cross = gram(all);
  const regressors = range(all.cols - 1);
  let errorVariance = total / 2;
  let effectVariance = total / (2 * d.length);
  let combination = new Float64Array(all.cols);
  for (let step = 0, change = 1; step < MOST_EM_STEPS && change > EM_TOLERANCE; step++) {
    const ratio = errorVariance / effectVariance;
    const s = d.map((value) => 1 / (value + ratio));
    const normal = takeRows({ ...cross, data: difference(cross.data, gram(projected, s).data) }, regressors);
    const gls = new Cholesky(takeColumns(normal, regressors)).solve(column(normal, all.cols - 1));
    combination = Float64Array.of(...gls.map((value) => -value), 1);
    let errorSquares = dot(combination, multiply(cross, combination));
    let effectSquares = 0;
    let trace = 0;
    multiply(projected, combination).forEach((t, l) => {
      errorSquares -= t * t * s[l] * (2 - d[l] * s[l]);
      trace += d[l] * s[l];
      effectSquares += (t * s[l]) ** 2 + errorVariance * s[l];
    });
    const nextError = Math.max((errorSquares + errorVariance * trace) / all.rows, 1e-10 * total);
    const nextEffect = Math.max(effectSquares / d.length, 1e-8 * total);
    change = Math.max(Math.abs(nextError / errorVariance - 1), Math.abs(nextEffect / effectVariance - 1));
    errorVariance = nextError;
    effectVariance = nextEffect;
  }
  return { errorVariance, effectVariance, combination };
}

function fitSigns(x: DenseMatrix, y: Float64Array, candidates: Candidates, signs: Signs): SignsFit {
  const { z } = candidates;
  const { rows } = z;
  const plain = leastResiduals(x, y);
  const total = dot(plain, plain) / rows || 1;
  if (signs.size === 0) return fitEmpty(plain, total, z);
  const signed = [...signs].map(([k, sign]) => column(z, k).map((value) => sign * value));
  const a = fromColumns(rows, signed);
  const { values: d, vectors } = symmetricEigen(gram(a));
  const rotated = product(a, vectors);
  const all = sideBySide([x, fromColumns(rows, [multiply(a, new Float64Array(a.cols).fill(1)), plain])]);
  const projected = crossProduct(rotated, all);
  const { errorVariance, effectVariance, combination } = estimateVariances(all, projected, d, total);

  const s = d.map((value) => 1 / (value + errorVariance / effectVariance));
  const residuals = multiply(all, combination);
  const effects = times(multiply(projected, combination), s);
  const solved = difference(residuals, multiply(rotated, effects)).map((value) => value / errorVariance);
  // log|Σ| = n·log σₑ² + Σ log(1 + dₗσᵥ²/σₑ²).
  const logDeterminant = d.reduce(
    (held, each) => held + Math.log1p((each * effectVariance) / errorVariance),
    rows * Math.log(errorVariance),
  );
  // zₖ'Σ⁻¹zₖ = (n − Σₗ sₗ·(Z'AU)ₖₗ²) / σₑ², and Z'A is n times the signed correlations.
  const crossed = [...signs].map(([k, sign]) => candidates.correlations(k).map((value) => sign * rows * value));
  const overlap = product(fromColumns(z.cols, crossed), vectors).data;
  const information = new Float64Array(z.cols).map(
    (_, k) => s.reduce((left, each, l) => left - each * overlap[l * z.cols + k] ** 2, rows) / errorVariance,
  );
  const deviance = logDeterminant + dot(residuals, solved);
  return { mu: -combination[x.cols], effectVariance, deviance, solved, information };
}

/**
 * ℓ = Σₛ nₛ·log(nₛ/P) − deviance/2 at the best parameters, where nₛ of the P candidates have the sign s. For each
 * candidate, `gains` has the change in ℓ if only its sign became −1, 0 or 1.
 */
export function signGains(
  x: DenseMatrix,
  y: Float64Array,
  candidates: Candidates,
  signs: Signs,
): { value: number; gains: Float64Array } {
  const { z } = candidates;
  const { mu, effectVariance, deviance, solved, information } = fitSigns(x, y, candidates, signs);
  const scores = multiplyTransposed(z, solved);
  const positive = [...signs.values()].filter((sign) => sign > 0).length;
  const counts = [signs.size - positive, z.cols - signs.size, positive];
  const prior = (count: number): number => (count > 0 ? count * Math.log(count / z.cols) : 0);
  const gains = new Float64Array(3 * z.cols);
  for (let k = 0; k < z.cols; k++) {
    const now = signs.get(k) ?? 0;
    for (let sign = -1; sign <= 1; sign++) {
      if (sign === now) continue;
      // The change moves the mean by m·zₖ and adds g·zₖzₖ' to Σ. With the score s and the information h, |Σ| grows by the
      // factor 1 + gh, and r'Σ⁻¹r falls by 2ms − m²h + g(s − mh)²/(1 + gh) (Sherman and Morrison).
      const m = mu * (sign - now);
      const g = effectVariance * (Math.abs(sign) - Math.abs(now));
      const factor = Math.max(1 + g * information[k], 1e-12);
      const fall = 2 * m * scores[k] - m * m * information[k] + (g * (scores[k] - m * information[k]) ** 2) / factor;
      const odds =
        prior(counts[sign + 1] + 1) - prior(counts[sign + 1]) + prior(counts[now + 1] - 1) - prior(counts[now + 1]);
      gains[3 * k + sign + 1] = odds + (fall - Math.log(factor)) / 2;
    }
  }
  return { value: prior(counts[0]) + prior(counts[1]) + prior(counts[2]) - deviance / 2, gains };
}

/** One of some changes, each with a chance in proportion to its gain. */
function drawByGain(changes: readonly number[], gains: Float64Array, random: Random): number {
  let [chosen] = changes;
  let total = 0;
  for (const change of changes) {
    total += gains[change];
    if (random.uniform() * total < gains[change]) chosen = change;
  }
  return chosen;
}

/** The signs after the change at a position in `gains`. */
function changed(signs: Signs, position: number): Signs {
  const next = new Map(signs);
  const k = Math.floor(position / 3);
  if (position % 3 === 1) next.delete(k);
  else next.set(k, (position % 3) - 1);
  return next;
}

/**
 * Changes one sign at a time while that gains more than 1: the best change or, given `random`, one drawn by its gain.
 * Parameters that are held favour the model they were fitted to, so before it stops it refits the nearest misses, and
 * the empty model.
 */
export function improveSigns(
  x: DenseMatrix,
  y: Float64Array,
  candidates: Candidates,
  start: Signs,
  steps: number,
  random?: Random,
): { signs: Signs; finished: boolean } {
  const valueOf = (signs: Signs): number => signGains(x, y, candidates, signs).value;
  let signs = start;
  for (let step = 0; step < steps; step++) {
    const { value, gains } = signGains(x, y, candidates, signs);
    const owners = candidates.lockedBy(signs);
    const full = x.cols + signs.size + 2 >= x.rows;
    const allowed = range(gains.length).filter((e) => {
      const k = Math.floor(e / 3);
      return gains[e] > -NEAR_MISS && (e % 3) - 1 !== (signs.get(k) ?? 0) && owners[k] < 0 && (!full || signs.has(k));
    });
    const ranked = allowed.sort((a, b) => gains[b] - gains[a]);
    const gaining = ranked.filter((e) => gains[e] > LEAST_GAIN);
    if (gaining.length > 0) {
      signs = changed(signs, random ? drawByGain(gaining, gains, random) : gaining[0]);
      continue;
    }
    const refitted = ranked
      .slice(0, 3)
      .map((e) => changed(signs, e))
      .find((next) => valueOf(next) > value + LEAST_GAIN);
    if (refitted) signs = refitted;
    else if (signs.size > 0 && valueOf(new Map()) > value) signs = new Map();
    else return { signs, finished: true };
  }
  return { signs, finished: false };
}
