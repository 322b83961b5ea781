// The globally adaptive lasso of Zheng, Peng and He (2015), under the zero sum of Ma et al. (2023). At each level it
// minimises Σᵢ ρ_τ(yᵢ − xᵢ'β) + λ·Σⱼ ωⱼ|βⱼ|, and one λ for all levels is chosen by a generalised information criterion.
import { refuseOption, type RunContext, type Runtime } from '@tauline/core';
import { checkLoss, dot, range, type Random } from '@tauline/numeric';
import { filled, logGrid } from '@tauline/numeric/internal';
import { Fitter, type Solved } from '../engine/fitter';
import { pivotQuantile } from '../engine/pivot';
import { descending, type Scaled } from '../engine/sample';
import { Stack } from '../engine/stack';
import { choose } from '../engine/validation';
import { logContrasts, refitAt } from './log-contrasts';
import type { Options } from './options';

const PIVOT_DRAWS = 500;
/** The last λ of the automatic grid over the first. */
const PATH_RATIO = 1e-3;

export interface Setting {
  /** Centred, and never rescaled: that would change the zero sum. */
  readonly scaled: Scaled;
  readonly parts: readonly number[];
  readonly ordinary: readonly number[];
  readonly reference?: number;
  readonly subjects: number;
}

export interface LevelFit {
  readonly beta: Float64Array;
  readonly residuals: Float64Array;
  readonly objective: number;
}

export interface Candidate {
  readonly lambda: number;
  readonly gic: number;
  readonly selected: readonly number[];
}

/** The fit at τₖ holds on (τₖ₋₁, τₖ], so these are the weights of an integral over the levels. */
export function widths(tau: readonly number[]): number[] {
  return tau.map((level, k) => (tau.length === 1 ? 1 : level - (tau[k - 1] ?? level)));
}

/** The fits of some levels that share a λ. Call `close` when done. */
class GlobalLasso {
  readonly #fitter: Fitter;
  /** ω, for each level and column. */
  #weights: Float64Array[];

  constructor(
    private readonly runtime: Runtime,
    private readonly setting: Setting,
    private readonly tau: readonly number[],
    private readonly options: Options,
  ) {
    const isConstrained = options.method === 'zero-sum' || options.method === 'reference';
    const zeroSum = isConstrained ? new Set(setting.parts) : undefined;
    this.#fitter = new Fitter(runtime, new Stack(setting.scaled, [0.5]), { zeroSum });
    this.#weights = tau.map(() => filled(setting.scaled.cols, () => 1));
  }

  #solve(level: number, cost: (j: number) => number): Solved {
    const { scaled, parts, ordinary, reference } = this.setting;
    const { cols, size } = scaled;
    const l1 = filled(cols, () => Infinity);
    for (const j of ordinary) l1[j] = 0;
    for (const j of parts) if (size[j] > 0) l1[j] = j === reference ? 0 : cost(j);
    this.#fitter.data = scaled.rowsAt(level);
    return this.#fitter.solve({ l1 });
  }

  /** Sets ωⱼ to the inverse of the size of part j in a pivotal lasso. */
  adapt(random: Random): void {
    const { tau, options } = this;
    const { scaled, parts } = this.setting;
    const rule = options.adaptiveWeights;
    const pivot = options.pivotFactor * pivotQuantile(scaled, tau, random, { columns: parts, draws: PIVOT_DRAWS });
    const pilots = tau.map((level) =>
      this.#solve(level, (j) => pivot * Math.sqrt(level * (1 - level)) * scaled.size[j]).beta.map(Math.abs),
    );
    const overall = filled(scaled.cols, (j) => {
      const sizes = pilots.map((each) => each[j]);
      return rule === 'integral' ? dot(widths(tau), sizes) : Math.max(...sizes);
    });
    this.#weights = pilots.map((own) => (rule === 'pointwise' ? own : overall).map((size) => 1 / size));
  }

  /** The least λ that selects nothing: the greatest |scoreⱼ|/ωⱼ of the empty fits. */
  lambdaMax(): number {
    const { scaled, parts } = this.setting;
    const byLevel = this.tau.map((level, k) => {
      const { scores } = this.#solve(level, () => Infinity);
      return parts.reduce((most, j) => Math.max(most, Math.abs(scores[j]) / this.#weights[k][j]), 0);
    });
    return scaled.rows * Math.max(...byLevel);
  }

  /** A part that stays under the threshold at every level is removed, and the fits are redone. */
  fit(lambda: number, removed: readonly number[] = []): { fits: LevelFit[]; selected: number[] } {
    const { scaled, parts, reference } = this.setting;
    const fits = this.tau.map((level, k) => {
      const weights = this.#weights[k];
      const cost = (j: number): number =>
        weights[j] === Infinity || removed.includes(j) ? Infinity : (lambda * weights[j]) / scaled.rows;
      const { beta, residuals, loss } = this.#solve(level, cost);
      const charged = parts.filter((j) => beta[j] !== 0 && j !== reference);
      const objective = charged.reduce((total, j) => total + cost(j) * Math.abs(beta[j]), loss);
      return { beta, residuals, objective: scaled.rows * objective };
    });
    const selected = parts.filter((j) => fits.some(({ beta }) => beta[j] !== 0));
    const isSlight = (j: number): boolean => fits.every(({ beta }) => Math.abs(beta[j]) < this.options.threshold);
    const slight = selected.filter((j) => j !== reference && isSlight(j));
    return slight.length > 0 ? this.fit(lambda, [...removed, ...slight]) : { fits, selected };
  }

  /** GIC = ∫ log(loss(τ)/n) dτ + (free parts)·log(log n)·log(p)/n, for n subjects and p parts. */
  criterion(fits: readonly LevelFit[], selected: readonly number[]): number {
    const { parts, subjects } = this.setting;
    const { method, sizePrice } = this.options;
    const refitted = method === 'tune-on-refit' ? logContrasts(this.setting, selected, true) : undefined;
    const logLosses = this.tau.map((level, k) => {
      const { residuals } = refitted ? refitAt(this.runtime, refitted, level) : fits[k];
      return Math.log(Math.max(Number.MIN_VALUE, checkLoss(residuals, level) / subjects));
    });
    const price = (sizePrice * Math.max(0, Math.log(Math.log(subjects))) * Math.log(parts.length)) / subjects;
    const free = Math.max(0, selected.length - Number(method !== 'unconstrained'));
    return dot(widths(this.tau), logLosses) + free * price;
  }

  close(): void {
    this.#fitter.close();
  }
}

function gridOf({ lambda, pathLength }: Options, rows: number, lasso: GlobalLasso): number[] {
  if (lambda === 'gic') return descending(logGrid(lasso.lambdaMax(), PATH_RATIO, pathLength));
  if (lambda !== 'gic-fixed-grid') return descending(lambda);
  // From N/15 down to N/150, in N/4 equal steps.
  const count = Math.max(2, Math.round(rows / 4));
  return range(count).map((k) => (rows / 15) * (1 - (0.9 * k) / (count - 1)));
}

export interface Search {
  readonly tau: readonly number[];
  readonly curve: readonly Candidate[];
  readonly best: Candidate & { readonly fits: readonly LevelFit[] };
}

export async function search(
  setting: Setting,
  tau: readonly number[],
  options: Options,
  context: RunContext,
): Promise<Search> {
  const { maxSelected = Infinity } = options;
  const lasso = new GlobalLasso(context.runtime, setting, tau, options);
  try {
    if (options.adaptiveWeights !== 'none') lasso.adapt(context.random());
    const curve: Candidate[] = [];
    let best: Search['best'] | undefined;
    const grid = gridOf(options, setting.scaled.rows, lasso);
    for (const lambda of grid) {
      const { fits, selected } = lasso.fit(lambda);
      if (selected.length > maxSelected) break;
      const candidate = { lambda, gic: lasso.criterion(fits, selected), selected };
      curve.push(candidate);
      if (choose({ score: curve.map(({ gic }) => gic) }) === curve.length - 1) best = { ...candidate, fits };
      context.progress('path', curve.length, grid.length);
      await context.checkpoint();
    }
    if (!best)
      refuseOption('lambda', `selects more than ${maxSelected} parts even at its largest. Raise it, or "maxSelected"`);
    return { tau, curve, best };
  } finally {
    lasso.close();
  }
}
