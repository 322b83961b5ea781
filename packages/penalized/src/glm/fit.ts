import { refuseOption } from '@tauline/core';
import { column, columnBasis, dot, fromColumns, gather, maxAbs, multiply, multiplyTransposed } from '@tauline/numeric';
import { range, scaleRows, standardDeviation, takeColumns } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { basisCoordinates, coordinateDescent, difference, filled, logGrid } from '@tauline/numeric/internal';
import { sideBySide, times } from '@tauline/numeric/internal';
import { penaltyValue, solveRidge, type ConvexPenalty } from '@tauline/solvers/proximal';
import { Scaled, type Sample } from '../engine/sample';
import { foldSlope, foldValue, type Fold } from '../engine/shapes';
import { choosePilot } from '../engine/validation';
import { screenSize } from '../shared';
import { deviance, FAMILIES, type Family, type FamilyName } from './families';

export interface GlmSpec {
  readonly family: FamilyName;
  readonly fold: Fold;
  readonly concavity: number;
  readonly alpha: number;
  /** Without one, the convex problem is solved as it stands. */
  readonly method?: 'lqa' | 'perturbed-lqa' | 'lla' | 'mllqa';
  readonly steps: number;
  readonly pilot: 'auto' | 'unpenalized' | 'ridge';
  readonly screeningRule: 'none' | 'safe' | 'strong' | 'sequential';
  readonly screen?: number | 'auto';
  readonly standardize: boolean;
  readonly seed: number;
}

export interface GlmPoint {
  /** On the original columns. */
  readonly beta: Float64Array;
  readonly objective: number;
  readonly converged: boolean;
  /** The columns that the screening rule set aside. */
  readonly discarded: number;
  /** The objective after each step of an approximation. */
  readonly history: readonly number[];
}

/** A ridge has no λ that empties the fit, so its grid starts where that of a net with this α would. */
export const LEAST_ALPHA = 1e-3;
/** τ₀, which keeps quadratic approximations finite at zero. */
const PERTURBATION = 1e-6;
/** Quadratic approximations never reach zero, so a coefficient under this is set to it. */
const THRESHOLD = 1e-4;
/** The steps end once no coefficient moves by more than this share of the largest. */
const SETTLED = 1e-8;
const MOST_NEWTON_STEPS = 50;
const MOST_HALVINGS = 60;
/** With this many rows for each column, a least-squares problem is worth compressing. */
const TALL = 20;

type DenseSample = Omit<Sample, 'x'> & { readonly x: DenseMatrix };

/** One row more than there are columns, with the same mean squared error at every β: the R of the QR factors of [X y]. */
function compressed({ x, y, weights }: DenseSample): DenseSample {
  const count = x.cols + 1;
  const whole = scaleRows(sideBySide([x, fromColumns(x.rows, [y])]), times(weights, count).map(Math.sqrt));
  const small = basisCoordinates(columnBasis(whole), count);
  const even = filled(count, () => 1 / count);
  return { x: takeColumns(small, range(x.cols)), y: column(small, x.cols), weights: even, intercept: false };
}

/** Penalised likelihood fits to one sample, each starting from the one before. */
export class GlmFitter {
  readonly scaled: Scaled;
  /** The scaled rows, or fewer that have the same loss. */
  readonly #rows: DenseSample;
  readonly #family: Family;
  readonly #usable: number[];
  readonly #emptyScores: Float64Array;
  /** The size of an ordinary coefficient, where the units of the response make that less than 1. */
  readonly #unit: number;
  #beta: Float64Array;
  #lambda: number;
  #pilot: Float64Array | undefined;

  constructor(
    sample: Sample,
    private readonly spec: GlmSpec,
  ) {
    const scaled = new Scaled(sample, spec.standardize, spec.family === 'gaussian');
    this.scaled = scaled;
    const kept = spec.screen && scaled.screen(screenSize(spec.screen, scaled.rows));
    const rows = { x: scaled.take(range(scaled.cols)), y: scaled.y, weights: scaled.weights, intercept: false };
    const isTall = spec.family === 'gaussian' && scaled.rows > TALL * scaled.cols;
    this.#rows = isTall ? compressed(rows) : rows;
    this.#unit = (spec.family === 'gaussian' && Math.min(1, standardDeviation(sample.y))) || 1;
    this.#family = FAMILIES[spec.family];
    this.#usable = range(scaled.cols).filter(
      (j) => j < scaled.first || (scaled.factor[j] > 0 && (!kept || kept.has(j))),
    );
    this.#beta = new Float64Array(scaled.cols);
    this.#minimise(this.#net(0, 0), this.#beta, range(scaled.first));
    this.#emptyScores = this.#scores(this.#beta);
    this.#lambda = this.lambdaMax;
  }

  /** The largest score of a column at the empty fit. */
  get topScore(): number {
    return maxAbs(gather(this.#emptyScores, this.#usable.slice(this.scaled.first)));
  }

  get lambdaMax(): number {
    return this.topScore / Math.max(this.spec.alpha, LEAST_ALPHA);
  }

  #net(l1: number, l2: number): ConvexPenalty {
    const { cols, first } = this.scaled;
    return { l1: new Float64Array(cols).fill(l1, first), l2: new Float64Array(cols).fill(l2, first) };
  }

  #loss(beta: Float64Array): number {
    return deviance(this.#family, this.#rows, beta) / 2;
  }

  #scores(beta: Float64Array): Float64Array {
    const { x, y, weights } = this.#rows;
    const slopes = multiply(x, beta).map((eta, i) => weights[i] * (y[i] - this.#family.mean(eta)));
    return multiplyTransposed(x, slopes);
  }

  /**
   * Minimises the penalty plus the quadratic expansion of the loss at `centre`, from and into `beta`. That expansion is
   * Σ wᵢVᵢ·(zᵢ − xᵢ'β)²/2, for the variances Vᵢ and the working response zᵢ = ηᵢ + (yᵢ − μᵢ)/Vᵢ at the centre.
   */
  #expand({ l1, l2 }: ConvexPenalty, centre: Float64Array, beta: Float64Array, columns: readonly number[]): boolean {
    const { x, y } = this.#rows;
    const family = this.#family;
    const eta = multiply(x, centre);
    const now = multiply(x, beta);
    const variances = eta.map((value) => Math.max(1e-10, family.variance(family.mean(value))));
    const weights = times(variances, this.#rows.weights);
    const residuals = eta.map((value, i) => value - now[i] + (y[i] - family.mean(value)) / variances[i]);
    if (columns.length > 0 && columns.every((j) => l1[j] === 0)) {
      const part = takeColumns(x, columns);
      const diagonal = Float64Array.from(columns, (j) => l2?.[j] ?? 0);
      const right = multiplyTransposed(part, times(residuals, weights)).map(
        (score, k) => score - diagonal[k] * beta[columns[k]],
      );
      const floor = columns.length > x.rows ? 1e-9 : 0;
      const ridge = diagonal.map((value) => value || floor);
      solveRidge(part, weights, ridge, right).forEach((move, k) => (beta[columns[k]] += move));
      return true;
    }
    return coordinateDescent(x, weights, residuals, l1, l2, beta, columns);
  }

  /** Newton's method with step halving. */
  #minimise(penalty: ConvexPenalty, beta: Float64Array, columns: readonly number[]): boolean {
    if (this.spec.family === 'gaussian') return this.#expand(penalty, beta, beta, columns);
    const objective = (): number => this.#loss(beta) + penaltyValue(penalty, beta);
    for (let iteration = 0; iteration < MOST_NEWTON_STEPS; iteration++) {
      const before = beta.slice();
      const ceiling = objective();
      const solved = this.#expand(penalty, before, beta, columns);
      if (maxAbs(beta.map((value, j) => (value - before[j]) * this.scaled.size[j])) < 1e-7)
        return solved && ceiling > 1e-7;
      for (let k = 0; k < MOST_HALVINGS && !(objective() <= ceiling + 1e-13); k++)
        beta.forEach((value, j) => (beta[j] = (value + before[j]) / 2));
    }
    return false;
  }

  /** The maximum likelihood fit or, where there is none, a ridge fit chosen by cross-validation. */
  #start(): Float64Array {
    const { scaled, spec } = this;
    const beta = new Float64Array(scaled.cols);
    if (
      spec.pilot !== 'ridge' &&
      this.#usable.length < scaled.rows &&
      this.#minimise(this.#net(0, 0), beta, this.#usable)
    )
      return beta;
    if (spec.pilot === 'unpenalized')
      refuseOption(
        'pilot',
        'must be "ridge" here. The likelihood has no maximum: there are too few rows, or the classes are separated',
      );
    const grid = logGrid((10 * dot(scaled.size, scaled.size)) / scaled.cols, 1e-4, 9);
    const chosen = choosePilot(scaled.sample, spec.seed, (train, held) => {
      const ridge = new GlmFitter(train, { ...spec, alpha: 0, method: undefined });
      return grid.map((lambda) => deviance(this.#family, held, ridge.at(lambda).beta));
    });
    this.#minimise(this.#net(0, grid[chosen]), beta.fill(0), this.#usable);
    return beta;
  }

  /** The columns that pass the rule of El Ghaoui et al. (2012) or of Tibshirani et al. (2012). */
  #screen(lambda: number): number[] {
    const { screeningRule: rule, alpha } = this.spec;
    const { size, first } = this.scaled;
    const top = this.lambdaMax;
    const scores = rule === 'sequential' ? this.#scores(this.#beta) : this.#emptyScores;
    const { y, weights } = this.scaled;
    const spread = Math.sqrt(dot(weights, times(y, y)) - (first ? dot(weights, y) ** 2 : 0));
    const cut = (j: number): number =>
      rule === 'safe'
        ? lambda - (size[j] * spread * (top - lambda)) / top
        : alpha * (2 * lambda - (rule === 'strong' ? top : this.#lambda));
    return this.#usable.filter(
      (j) => rule === 'none' || j < first || this.#beta[j] !== 0 || !(Math.abs(scores[j]) < cut(j)),
    );
  }

  #convex(lambda: number): GlmPoint {
    const penalty = this.#net(lambda * this.spec.alpha, lambda * (1 - this.spec.alpha));
    const beta = this.#beta;
    const columns = this.#screen(lambda);
    let converged = this.#minimise(penalty, beta, columns);
    const scores = this.#scores(beta);
    const tried = new Set(columns);
    if (this.#usable.some((j) => !tried.has(j) && Math.abs(scores[j]) > penalty.l1[j]))
      converged = this.#minimise(penalty, beta, this.#usable);
    this.#lambda = lambda;
    const objective = this.#loss(beta) + penaltyValue(penalty, beta);
    const discarded = this.#usable.length - columns.length;
    return { beta: this.scaled.toOriginal(beta), objective, converged, discarded, history: [] };
  }

  /**
   * The local approximation of the penalty at β̃. LLA is p′(|β̃|)·|β|, LQA is p′(|β̃|)/|β̃|·β²/2 and drops a coefficient
   * once it is 0, the perturbed LQA adds τ₀ to that divisor, and MLLQA has both a linear and a quadratic part.
   */
  #approximate(lambda: number, around: Float64Array): { penalty: ConvexPenalty; columns: number[] } {
    const { method, fold, concavity } = this.spec;
    const { cols, first } = this.scaled;
    const perturbation = PERTURBATION * this.#unit;
    const slopes = filled(cols, (j) => (j < first ? 0 : foldSlope(fold, Math.abs(around[j]), lambda, concavity)));
    const l2 = slopes.map((slope, j) => {
      if (j < first || method === 'lla' || lambda === 0) return 0;
      const size = Math.abs(around[j]) + (method === 'lqa' ? 0 : perturbation);
      const curvature = (slope + (method === 'mllqa' ? perturbation : 0)) / size;
      return Number.isFinite(curvature) ? curvature : 0;
    });
    const l1 = method === 'lla' || method === 'mllqa' ? slopes : new Float64Array(cols);
    const isAlive = (j: number): boolean => slopes[j] < Infinity && (method !== 'lqa' || around[j] !== 0);
    return { penalty: { l1, l2 }, columns: this.#usable.filter((j) => j < first || isAlive(j)) };
  }

  #trimmed(beta: Float64Array): Float64Array {
    const { method } = this.spec;
    if (method !== 'lqa' && method !== 'perturbed-lqa') return beta;
    return beta.map((value, j) => (j >= this.scaled.first && Math.abs(value) < THRESHOLD * this.#unit ? 0 : value));
  }

  #objective(lambda: number, beta: Float64Array): number {
    const { fold, concavity } = this.spec;
    const slopes = beta.subarray(this.scaled.first);
    return slopes.reduce(
      (total, value) => total + foldValue(fold, Math.abs(value), lambda, concavity),
      this.#loss(beta),
    );
  }

  at(lambda: number): GlmPoint {
    const { method, steps } = this.spec;
    if (!method) return this.#convex(lambda);
    this.#pilot ??= this.#start();
    const history: number[] = [];
    let current = this.#pilot;
    let best = { beta: current, objective: Infinity, converged: true };
    for (let step = 0; step < steps; step++) {
      const before = method === 'lqa' ? this.#trimmed(current) : current;
      const { penalty, columns } = this.#approximate(lambda, before);
      current = new Float64Array(before.length);
      for (const j of columns) current[j] = this.#beta[j];
      const converged =
        steps === 1 ? this.#expand(penalty, before, current, columns) : this.#minimise(penalty, current, columns);
      this.#beta = current;
      const beta = this.#trimmed(current);
      const objective = this.#objective(lambda, beta);
      history.push(objective);
      // MLLQA is no descent method, so its best iterate stands.
      if (method !== 'mllqa' || step === 0 || objective < best.objective) best = { beta, objective, converged };
      if (maxAbs(difference(current, before)) <= SETTLED * maxAbs(before)) break;
    }
    return { ...best, beta: this.scaled.toOriginal(best.beta), discarded: 0, history };
  }
}
