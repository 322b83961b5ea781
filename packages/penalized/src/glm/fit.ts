import {
  dot,
  gather,
  maxAbs,
  multiply,
  multiplyTransposed,
  Random,
  range,
  standardDeviation,
  takeColumns,
  type DenseMatrix,
} from '@tauline/numeric';
import { makeFolds } from '@tauline/resample';
import { penaltyValue, solveRidge, type ConvexPenalty } from '@tauline/solvers/proximal';
import { descend } from '../engine/coordinate-descent';
import { argMin, filled, logGrid, Scaled, subsample, type Sample } from '../engine/sample';
import { foldSlope, foldValue, type Fold } from '../engine/shapes';
import { refuse, screenSize } from '../shared';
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

/** τ₀, which keeps quadratic approximations finite at zero. */
const PERTURBATION = 1e-6;
/** Quadratic approximations never reach zero, so a coefficient under this is set to it. */
const THRESHOLD = 1e-4;

/** Penalised likelihood fits to one sample, each starting from the one before. */
export class GlmFitter {
  readonly scaled: Scaled;
  readonly #x: DenseMatrix;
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
    const scaled = (this.scaled = new Scaled(sample, spec.standardize, spec.family === 'gaussian'));
    const kept = spec.screen && scaled.screen(screenSize(spec.screen, scaled.rows));
    this.#x = scaled.take(range(scaled.cols));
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

  get lambdaMax(): number {
    return maxAbs(gather(this.#emptyScores, this.#usable.slice(this.scaled.first))) / Math.max(this.spec.alpha, 1e-3);
  }

  #net(l1: number, l2: number): ConvexPenalty {
    const { cols, first } = this.scaled;
    return { l1: new Float64Array(cols).fill(l1, first), l2: new Float64Array(cols).fill(l2, first) };
  }

  #loss(beta: Float64Array): number {
    const { y, weights } = this.scaled;
    return deviance(this.#family, { x: this.#x, y, weights, intercept: false }, beta) / 2;
  }

  #scores(beta: Float64Array): Float64Array {
    const { y, weights } = this.scaled;
    return multiplyTransposed(
      this.#x,
      multiply(this.#x, beta).map((eta, i) => weights[i] * (y[i] - this.#family.mean(eta))),
    );
  }

  /** Minimises the penalty plus the quadratic expansion of the loss at `centre`, from and into `beta`. */
  #expand({ l1, l2 }: ConvexPenalty, centre: Float64Array, beta: Float64Array, columns: readonly number[]): boolean {
    const [x, { y }, family] = [this.#x, this.scaled, this.#family];
    const [eta, now] = [multiply(x, centre), multiply(x, beta)];
    const variances = eta.map((value) => Math.max(1e-10, family.variance(family.mean(value))));
    const weights = variances.map((value, i) => value * this.scaled.weights[i]);
    const residuals = eta.map((value, i) => value - now[i] + (y[i] - family.mean(value)) / variances[i]);
    if (columns.length > 0 && columns.every((j) => l1[j] === 0)) {
      const [part, diagonal] = [takeColumns(x, columns), Float64Array.from(columns, (j) => l2?.[j] ?? 0)];
      const right = multiplyTransposed(
        part,
        residuals.map((r, i) => r * weights[i]),
      ).map((score, k) => score - diagonal[k] * beta[columns[k]]);
      const floor = columns.length > x.rows ? 1e-9 : 0;
      solveRidge(
        part,
        weights,
        diagonal.map((value) => value || floor),
        right,
      ).forEach((move, k) => (beta[columns[k]] += move));
      return true;
    }
    return descend(x, weights, residuals, l1, l2, beta, columns);
  }

  /** Newton's method with step halving. */
  #minimise(penalty: ConvexPenalty, beta: Float64Array, columns: readonly number[]): boolean {
    if (this.spec.family === 'gaussian') return this.#expand(penalty, beta, beta, columns);
    const objective = (): number => this.#loss(beta) + penaltyValue(penalty, beta);
    for (let iteration = 0; iteration < 50; iteration++) {
      const [before, ceiling] = [beta.slice(), objective()];
      const solved = this.#expand(penalty, before, beta, columns);
      if (maxAbs(beta.map((value, j) => (value - before[j]) * this.scaled.size[j])) < 1e-7)
        return solved && ceiling > 1e-7;
      for (let k = 0; k < 60 && !(objective() <= ceiling + 1e-13); k++)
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
      refuse(
        'The likelihood has no maximum: there are too few rows, or the classes are separated. Set "pilot" to "ridge".',
      );
    const grid = logGrid((10 * dot(scaled.size, scaled.size)) / scaled.cols, 1e-4, 9);
    const losses = new Float64Array(grid.length);
    for (const { train, test } of makeFolds(scaled.rows, { folds: Math.min(5, scaled.rows) }, new Random(spec.seed))) {
      const [part, held] = [
        new GlmFitter(subsample(scaled.sample, train), { ...spec, alpha: 0, method: undefined }),
        subsample(scaled.sample, test),
      ];
      grid.forEach((lambda, k) => (losses[k] += deviance(this.#family, held, part.at(lambda).beta)));
    }
    this.#minimise(this.#net(0, grid[argMin(losses)]), beta.fill(0), this.#usable);
    return beta;
  }

  /** The columns that pass the rule of El Ghaoui et al. (2012) or of Tibshirani et al. (2012). */
  #screen(lambda: number): number[] {
    const { screeningRule: rule, alpha } = this.spec;
    const { size, first } = this.scaled;
    const top = this.lambdaMax;
    const scores = rule === 'sequential' ? this.#scores(this.#beta) : this.#emptyScores;
    const { y, weights } = this.scaled;
    const spread = Math.sqrt(
      dot(
        weights,
        y.map((value) => value * value),
      ) - (first ? dot(weights, y) ** 2 : 0),
    );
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
    const [beta, columns] = [this.#beta, this.#screen(lambda)];
    let converged = this.#minimise(penalty, beta, columns);
    const [scores, tried] = [this.#scores(beta), new Set(columns)];
    if (this.#usable.some((j) => !tried.has(j) && Math.abs(scores[j]) > penalty.l1[j]))
      converged = this.#minimise(penalty, beta, this.#usable);
    this.#lambda = lambda;
    const objective = this.#loss(beta) + penaltyValue(penalty, beta);
    return {
      beta: this.scaled.toOriginal(beta),
      objective,
      converged,
      discarded: this.#usable.length - columns.length,
      history: [],
    };
  }

  at(lambda: number): GlmPoint {
    const { method, fold, concavity, steps } = this.spec;
    if (!method) return this.#convex(lambda);
    const { cols, first } = this.scaled;
    const trim = (beta: Float64Array): Float64Array =>
      method.endsWith('lqa') && method !== 'mllqa'
        ? beta.map((value, j) => (j >= first && Math.abs(value) < THRESHOLD * this.#unit ? 0 : value))
        : beta;
    const history: number[] = [];
    let around = (this.#pilot ??= this.#start());
    let [best, objective, converged] = [around, Infinity, true];
    for (let step = 0; step < steps; step++) {
      const before = method === 'lqa' ? trim(around) : around;
      const slopes = filled(cols, (j) => (j < first ? 0 : foldSlope(fold, Math.abs(before[j]), lambda, concavity)));
      const columns = this.#usable.filter(
        (j) => j < first || (slopes[j] < Infinity && (method !== 'lqa' || before[j] !== 0)),
      );
      const l2 = slopes.map((slope, j) =>
        j < first || method === 'lla' || lambda === 0
          ? 0
          : (slope + (method === 'mllqa' ? PERTURBATION * this.#unit : 0)) /
            (Math.abs(before[j]) + (method === 'lqa' ? 0 : PERTURBATION * this.#unit)),
      );
      const penalty = {
        l1: method === 'lla' || method === 'mllqa' ? slopes : new Float64Array(cols),
        l2: l2.map((value) => (Number.isFinite(value) ? value : 0)),
      };
      around = new Float64Array(cols);
      for (const j of columns) around[j] = this.#beta[j];
      const solved =
        steps === 1 ? this.#expand(penalty, before, around, columns) : this.#minimise(penalty, around, columns);
      this.#beta = around;
      const candidate = trim(around);
      history.push(
        candidate.reduce(
          (total, value, j) => total + (j < first ? 0 : foldValue(fold, Math.abs(value), lambda, concavity)),
          this.#loss(candidate),
        ),
      );
      // MLLQA is no descent method, so its best iterate stands.
      if (method !== 'mllqa' || step === 0 || history[step] < objective)
        [best, objective, converged] = [candidate, history[step], solved];
      if (maxAbs(around.map((value, j) => value - before[j])) <= 1e-8 * maxAbs(before)) break;
    }
    return { beta: this.scaled.toOriginal(best), objective, converged, discarded: 0, history };
  }
}
