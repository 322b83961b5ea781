import { allFinite, Cholesky, column, crossProduct, multiply, product, rowOf } from '@tauline/numeric';
import { takeRows, transpose, zeros, type DenseMatrix, type Matrix } from '@tauline/numeric';
import {
  choleskyRoot,
  columnsOf,
  diagonalOf,
  difference,
  plus,
  rowLengths,
  scaleMatrix,
  sumOf,
} from '@tauline/numeric/internal';
import { waldAt } from '@tauline/numeric/special';
import { TaulineError } from '../errors';
import type { Coefficient } from '../model';
import { centredDraws, drawCovariance, summariseDraws, type DrawSummary } from './summarise-draws';
import type { ByLevel, IntervalKind, LevelParameters, Uncertainty } from './uncertainty';

/** A quantity has no error if an unsupported coefficient gives it more than this share of its standard error. */
const MOST_UNSUPPORTED = 0.1;

/** The derivatives of some quantities by one level's parameters: a row for each quantity. */
export interface LevelGradient {
  /** The position in `Estimates.levels`. */
  readonly level: number;
  readonly matrix: DenseMatrix;
}

/** The coefficients that have an estimate, level by level. */
export function parametersOf(coefficients: readonly Coefficient[]): LevelParameters[] {
  const byLevel = new Map<number | undefined, Coefficient[]>();
  for (const row of coefficients) {
    const rows = byLevel.get(row.tau) ?? [];
    if (row.estimate !== null) rows.push(row);
    byLevel.set(row.tau, rows);
  }
  return [...byLevel].map(([tau, rows]) => ({
    tau,
    terms: rows.map(({ term }) => term),
    estimates: Float64Array.from(rows, ({ estimate }) => estimate ?? NaN),
  }));
}

/** An L whose LL' is the sample covariance of the complete columns, if there are two. */
export function rootOfDraws(draws: DenseMatrix): DenseMatrix | null {
  const complete = columnsOf(draws).filter(allFinite);
  return complete.length > 1 ? transpose(centredDraws(complete)) : null;
}

/** A fit's parameters with their uncertainty. Whatever form that was given in, it answers the same questions. */
export class Estimates {
  readonly levels: readonly LevelParameters[];
  /** Infinite for the normal law. */
  readonly df: number;
  /** Anything but `'normal'` is read from the draws themselves. */
  readonly interval: IntervalKind;
  /** So many last columns of each root are errors that all the levels share, whatever their `correlation`. */
  readonly sharedColumns: number;
  readonly #roots = new Map<number, DenseMatrix | null>();
  #sharedRoot: DenseMatrix | undefined;

  constructor(
    readonly coefficients: readonly Coefficient[],
    readonly uncertainty: Uncertainty,
  ) {
    this.levels = uncertainty.parameters ?? parametersOf(coefficients);
    this.sharedColumns = 'roots' in uncertainty ? (uncertainty.sharedColumns ?? 0) : 0;
    this.df = uncertainty.df ?? Infinity;
    this.interval = 'draws' in uncertainty ? (uncertainty.interval ?? 'percentile') : 'normal';
  }

  /** The position of the parameters that bear on a quantile level, or −1. Those without a level bear on all. */
  levelOf(tau: number | undefined): number {
    const own = this.levels.findIndex((level) => level.tau === tau);
    return own >= 0 ? own : this.levels.findIndex((level) => level.tau === undefined);
  }

  /** An L whose LL' is the covariance at a level. */
  root(level: number): DenseMatrix | null {
    if (!this.#roots.has(level)) this.#roots.set(level, this.#findRoot(level));
    return this.#roots.get(level) ?? null;
  }

  /** A level's draws, less its estimates. */
  deviations(level: number): DenseMatrix | null {
    const draws = 'draws' in this.uncertainty ? this.uncertainty.draws[level] : null;
    if (!draws) return null;
    const deviations = zeros(draws.rows, draws.cols);
    for (let draw = 0; draw < draws.cols; draw++)
      column(deviations, draw).set(difference(column(draws, draw), this.levels[level].estimates));
    return deviations;
  }

  /** The standard error, interval and test of each parameter at a level. */
  summaries(level: number, confidence: number): DrawSummary[] {
    const { estimates } = this.levels[level];
    const draws = 'draws' in this.uncertainty ? this.uncertainty.draws[level] : null;
    if (draws)
      return Array.from(estimates, (estimate, j) =>
        summariseDraws(estimate, rowOf(draws, j), confidence, this.interval, this.df),
      );
    const root = this.root(level);
    const errors = root && rowLengths(root);
    const summarise = waldAt(confidence, this.df);
    return Array.from(estimates, (estimate, j) => summarise(estimate, errors?.[j]));
  }

  /** Whether each of some quantities, with these standard errors, rests on too few rows or clusters to have one. */
  lacksSupport(gradients: readonly { level: number; matrix: Matrix }[], errors: Float64Array): boolean[] {
    const { unsupported = [] } = this.uncertainty;
    const lacks = Array.from(errors, () => unsupported === 'all');
    if (unsupported === 'all' || unsupported.length === 0) return lacks;
    for (const { level, matrix } of gradients) {
      const { terms } = this.levels[level];
      const root = this.root(level);
      const own = root && rowLengths(root);
      for (const [first, ...rest] of unsupported) {
        const direction = terms.map((term) => Number(term === first) - Number(rest.includes(term)));
        const error = own?.[terms.indexOf(first)] ?? 0;
        multiply(matrix, direction).forEach((slope, i) => {
          const share = error > 0 ? (slope * error) / errors[i] : slope;
          lacks[i] ||= Math.abs(share) > MOST_UNSUPPORTED;
        });
      }
    }
    return lacks;
  }

  /** Refuses quantities that span levels whose draws were made apart. */
  requireJointDraws(gradients: readonly LevelGradient[]): void {
    if (gradients.length > 1 && 'draws' in this.uncertainty && this.uncertainty.levelsApart) refuseLevelsApart();
  }

  /** How far each draw moves some quantities, to first order: a column for each draw. */
  movesOf(gradients: readonly LevelGradient[]): DenseMatrix | undefined {
    this.requireJointDraws(gradients);
    let total: DenseMatrix | undefined;
    for (const { level, matrix } of gradients) {
      const deviations = this.deviations(level);
      if (!deviations) return undefined;
      // A parameter that no quantity depends on must not bring its lost draws along.
      for (let j = 0; j < matrix.cols; j++) {
        if (column(matrix, j).some(Boolean)) continue;
        for (let draw = 0; draw < deviations.cols; draw++) deviations.data[draw * matrix.cols + j] = 0;
      }
      const moves = product(matrix, deviations);
      total = total ? sumOf(total, moves) : moves;
    }
    return total;
  }

  /** The covariance of some quantities, if each level involved has one and the data support them all. */
  covarianceOf(gradients: readonly LevelGradient[]): DenseMatrix | undefined {
    const covariance = this.#deltaMethod(gradients);
    const lacks = covariance && this.lacksSupport(gradients, diagonalOf(covariance).map(Math.sqrt));
    return lacks?.includes(true) ? undefined : covariance;
  }

  /** Σₖₗ ρₖₗ·(GₖLₖ)(GₗLₗ)'. */
  #deltaMethod(gradients: readonly LevelGradient[]): DenseMatrix | undefined {
    if ('draws' in this.uncertainty) {
      const moves = this.movesOf(gradients);
      const complete = moves ? columnsOf(moves).filter(allFinite) : [];
      return complete.length > 1 ? drawCovariance(complete) : undefined;
    }
    const factors: DenseMatrix[] = [];
    for (const { level, matrix } of gradients) {
      const root = this.root(level);
      if (!root) return undefined;
      factors.push(transpose(product(matrix, root)));
    }
    if (factors.length === 0) return undefined;
    const covariance = zeros(factors[0].cols, factors[0].cols);
    gradients.forEach((first, k) => {
      const { rows } = factors[k];
      const linked = new Float64Array(factors[k].data.length);
      gradients.forEach((second, l) => {
        const correlation = this.correlation(first.level, second.level);
        const { data } = factors[l];
        for (let at = 0; at < data.length; at++)
          linked[at] += (at % rows < rows - this.sharedColumns ? correlation : 1) * data[at];
      });
      covariance.data.set(plus(covariance.data, crossProduct(factors[k], { ...factors[k], data: linked }).data));
    });
    return covariance;
  }

  #findRoot(level: number): DenseMatrix | null {
    const { uncertainty } = this;
    if ('roots' in uncertainty) return uncertainty.roots[level];
    if ('draws' in uncertainty) {
      const deviations = this.deviations(level);
      return deviations && rootOfDraws(deviations);
    }
    if ('hessians' in uncertainty) {
      const hessian = uncertainty.hessians[level];
      if (!hessian) return null;
      // L = √(τ(1 − τ))·B·H⁻¹·J^½, with the same root of J at every level.
      const { tau = NaN } = this.levels[level];
      this.#sharedRoot ??= choleskyRoot(uncertainty.meat);
      const bread = product(uncertainty.basis, new Cholesky(hessian).inverse());
      return scaleMatrix(product(bread, this.#sharedRoot), Math.sqrt(tau * (1 - tau)));
    }
    const { covariance } = uncertainty;
    if (isByLevel(covariance)) return covariance[level] && choleskyRoot(covariance[level]);
    this.#sharedRoot ??= choleskyRoot(covariance);
    const first = this.levels.slice(0, level).reduce((count, { terms }) => count + terms.length, 0);
    const rows = this.levels[level].terms.map((_, j) => first + j);
    return takeRows(this.#sharedRoot, rows);
  }

  /** The ρ for which the covariance of two levels is ρ·LₖLₗ'. Draws have none. */
  correlation(first: number, second: number): number {
    const { uncertainty } = this;
    if (first === second || ('covariance' in uncertainty && !isByLevel(uncertainty.covariance))) return 1;
    const given = 'roots' in uncertainty ? uncertainty.correlation : undefined;
    if (given === 1) return 1;
    if (typeof given === 'object') return given.data[first * given.rows + second];
    if (given === 'bridge' || 'hessians' in uncertainty) {
      const odds = [first, second].map((level) => this.levels[level].tau ?? NaN).map((tau) => tau / (1 - tau));
      return Math.sqrt(Math.min(...odds) / Math.max(...odds));
    }
    return refuseLevelsApart();
  }
}

function refuseLevelsApart(): never {
  throw new TaulineError(
    'not-estimable',
    `The fit has a covariance within each level but none between them, so levels cannot be compared. ${BOOTSTRAP_CURE}`,
  );
}

export const BOOTSTRAP_CURE =
  'To get one, use the fit that bootstrap() of @tauline/resample returns, or add --bootstrap to "tauline fit".';

export function isByLevel(covariance: DenseMatrix | ByLevel): covariance is ByLevel {
  return Array.isArray(covariance);
}
