import type { Runtime } from '@tauline/core';
import { dot, gather, maxAbs, multiply, multiplyTransposed, range, residualsOf, takeColumns } from '@tauline/numeric';
import { takeRows } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { difference, plus, support, times } from '@tauline/numeric/internal';
import { augmentedLagrangian, penaltyValue, proximalGradient, shrink } from '@tauline/solvers/proximal';
import { smoothedLoss, type Smoothing } from '@tauline/solvers/smoothed';
import { fenced, staysInside } from './fence';
import { PseudoRows, type Penalty, type Rows } from './linear-programme';
import type { Stack } from './stack';

export interface FitterSettings {
  readonly smoothing?: Omit<Smoothing, 'tau'>;
  /** Coefficients that must add up to zero. */
  readonly zeroSum?: ReadonlySet<number>;
  readonly tolerance?: number;
  readonly maxIterations?: number;
}

export interface Solved {
  readonly beta: Float64Array;
  readonly residuals: Float64Array;
  readonly dual: Float64Array;
  /** X'dual, less the multiplier of the zero sum. */
  readonly scores: Float64Array;
  /** The check loss, even in a smoothed fit. */
  readonly loss: number;
  /** The loss that was minimised. */
  readonly fitted: number;
  /** The larger of the relative duality gap of the loss and the worst breach of stationarity in any column. */
  readonly gap: number;
  readonly converged: boolean;
}

/** Up to this many columns, screening costs more than it saves. */
const FEW_COLUMNS = 30;
/** A column whose score is within this factor of its cost may soon enter. */
const MARGIN = 1.2;

/** Σ wᵢ·ρ(rᵢ), with each row's own level. */
export function stackedLoss({ rowTau, weights }: Rows, residuals: Float64Array): number {
  let total = 0;
  for (let i = 0; i < residuals.length; i++)
    total += weights[i] * residuals[i] * (rowTau[i] - Number(residuals[i] < 0));
  return total;
}

/** The penalty on some of the columns. */
function restrict({ l1, l2, tilt, groups }: Penalty, set: readonly number[]): Penalty {
  const place = new Map(groups ? set.map((j, k) => [j, k]) : []);
  return {
    l1: gather(l1, set),
    l2: l2 && gather(l2, set),
    tilt: tilt && gather(tilt, set),
    groups: groups
      ?.filter(({ columns }) => place.has(columns[0]))
      .map((group) => ({ ...group, columns: group.columns.map((j) => place.get(j) ?? 0) })),
  };
}

/**
 * By how much, up to its sign, each column breaks the condition for staying at zero, |score| ≤ cost. Along a fused
 * chain each link can absorb up to its own cost, so [low, high] is the range of what is left to pass to the next level.
 */
function violations(penalty: Penalty, scores: Float64Array, levels: number): Float64Array {
  const { l1, fusion } = penalty;
  if (!fusion) return shrink({ ...penalty, l2: undefined }, scores, 1);
  const out = new Float64Array(scores.length);
  for (let start = 0; start < scores.length; start += levels) {
    let low = 0;
    let high = 0;
    let excess = 0;
    for (let j = start; j < start + levels; j++) {
      const link = j + 1 < start + levels ? fusion[j + 1] : 0;
      low = Math.max(-link, low + scores[j] - l1[j]);
      high = Math.min(link, high + scores[j] + l1[j]);
      excess = Math.max(excess, low - high);
    }
    out.fill(excess, start, start + levels);
  }
  return out;
}

/**
 * Minimises the loss plus a penalty on a working set of columns, then tests all the others and admits those that
 * fail. Each solve starts from the one before. Call `close` when done.
 */
export class Fitter {
  /** May be replaced between solves, by other levels or weights for the same rows. */
  data: Rows;
  #beta: Float64Array;
  #dual: Float64Array;
  #scores: Float64Array;
  #set: number[] = [];
  #x: DenseMatrix | undefined;
  #programme: PseudoRows | undefined;
  #programmeIsStale = true;
  #fence: { y: Float64Array; drawn: Float64Array } | undefined;
  readonly #release: () => void;

  constructor(
    private readonly runtime: Runtime,
    readonly stack: Stack,
    private readonly settings: FitterSettings = {},
  ) {
    this.data = stack;
    this.#release = stack.scaled.hold();
    this.#beta = new Float64Array(stack.cols);
    this.#dual = stack.weights.map((weight, i) => weight * (stack.rowTau[i] - Number(stack.y[i] < 0)));
    this.#scores = stack.scores(this.#dual);
  }

  /** Takes the support, the free columns and the worst violators among the rest, by a strong rule with a margin. */
  #choose(penalty: Penalty, keep: boolean): void {
    const { l1, groups = [], fusion, quadratic } = penalty;
    const { cols, tau } = this.stack;
    const grouped = new Set(groups.flatMap(({ columns }) => columns));
    const wanted = new Uint8Array(cols).fill(Number(cols <= FEW_COLUMNS || !!quadratic));
    for (let j = 0; j < cols; j++) if (this.#beta[j] !== 0 || (l1[j] === 0 && !grouped.has(j))) wanted[j] = 1;
    const room = Math.max(20, 0.3 * support(wanted).length);
    if (keep) for (const j of this.#set) wanted[j] = 1;
    const admit = (scores: Float64Array, most: number): void => {
      const breach = violations(penalty, scores, tau.length);
      const violators = support(breach).filter((j) => !wanted[j]);
      for (const j of violators.sort((a, b) => Math.abs(breach[b]) - Math.abs(breach[a])).slice(0, most)) wanted[j] = 1;
    };
    admit(this.#scores, room);
    admit(times(this.#scores, MARGIN), room / 2);
    const blocks = fusion
      ? range(cols / tau.length).map((j) => tau.map((_, k) => j * tau.length + k))
      : groups.map(({ columns }) => columns);
    for (const block of blocks) if (block.some((j) => wanted[j])) for (const j of block) wanted[j] = 1;
    const set = support(wanted).filter(
      (j) => l1[j] < Infinity || (fusion && blocks[Math.floor(j / tau.length)].some((l) => l1[l] < Infinity)),
    );
    if (this.#x && set.length === this.#set.length && set.every((j, k) => j === this.#set[k])) return;
    this.#set = set;
    this.#x = this.stack.take(set);
    this.#programmeIsStale = true;
  }

  #smoothLoss(smoothing: Omit<Smoothing, 'tau'>, residuals: Float64Array): number {
    const { rowTau, weights } = this.data;
    const n = this.stack.scaled.rows;
    let total = 0;
    for (let start = 0; start < residuals.length; start += n) {
      const part = residuals.subarray(start, start + n);
      total += smoothedLoss({ ...smoothing, tau: rowTau[start] }, part, weights.subarray(start, start + n), part);
    }
    return total;
  }

  #solveOnSet(penalty: Penalty, x: DenseMatrix, beta: Float64Array): { converged: boolean; multiplier?: number } {
    const { smoothing, tolerance, maxIterations, zeroSum } = this.settings;
    const { y, rowTau, weights } = this.data;
    const set = this.#set;
    if (set.length === 0) {
      this.#dual = weights.map((weight, i) => weight * (rowTau[i] - Number(y[i] < 0)));
      return { converged: true };
    }
    if (smoothing) {
      const loss = (residuals: Float64Array): number => this.#smoothLoss(smoothing, residuals);
      const stopping = { tolerance: tolerance ?? 1e-8, maxIterations };
      const result = proximalGradient({ x, y, loss }, restrict(penalty, set), beta, stopping);
      this.#dual = result.dual;
      return result;
    }
    if (penalty.l2 || penalty.groups || penalty.quadratic) {
      const quadratic = penalty.quadratic && takeRows(takeColumns(penalty.quadratic, set), set);
      const own = restrict(penalty, set);
      const solve = (response: Float64Array): boolean =>
        augmentedLagrangian({ x, y: response, rowTau, weights, quadratic }, own, beta, this.#dual, this.settings);
      if (this.#fence?.y !== y) this.#fence = { y, drawn: fenced(y) };
      const { drawn } = this.#fence;
      const converged = solve(drawn);
      return { converged: drawn === y || staysInside(y, drawn, multiply(x, beta)) ? converged : solve(y) };
    }
    if (this.#programmeIsStale || !this.#programme) {
      const linked = penalty.fusion && ((j: number): boolean => j % this.stack.tau.length > 0);
      this.#programme?.close();
      this.#programme = new PseudoRows(this.runtime, x, set, { linked, zeroSum, maxIterations }, this.#programme);
      this.#programmeIsStale = false;
    }
    const { dual, multiplier } = this.#programme.solve(this.data, penalty, beta);
    this.#dual = dual;
    return { converged: true, multiplier };
  }

  #isBreached(penalty: Penalty): boolean {
    const breach = violations(penalty, this.#scores, this.stack.tau.length);
    for (const j of this.#set) breach[j] = 0;
    return support(breach).some((j) => Math.abs(breach[j]) > 1e-11 * this.stack.scaled.size[this.stack.source[j]]);
  }

  solve(penalty: Penalty): Solved {
    const { smoothing, zeroSum } = this.settings;
    const bloated = this.#set.length > FEW_COLUMNS + (penalty.fusion ? 2 : 1.6) * support(this.#beta).length;
    if (!this.#x || bloated || this.#set.some((j) => penalty.l1[j] === Infinity) || this.#isBreached(penalty))
      this.#choose(penalty, false);
    for (;;) {
      const x = this.#x as DenseMatrix;
      const set = this.#set;
      const part = gather(this.#beta, set);
      const { converged, multiplier = 0 } = this.#solveOnSet(penalty, x, part);
      const beta = new Float64Array(this.stack.cols);
      const scores = set.length < beta.length ? this.stack.scores(this.#dual) : beta.slice();
      const ownScores = set.length > 0 ? multiplyTransposed(x, this.#dual) : [];
      set.forEach((j, k) => {
        beta[j] = part[k];
        scores[j] = ownScores[k];
      });
      this.#beta = beta;
      this.#scores = scores;
      for (const j of zeroSum ?? []) scores[j] += multiplier;
      if (converged && this.#isBreached(penalty)) {
        this.#choose(penalty, true);
        if (this.#set.length > set.length) continue;
      }
      const { y } = this.data;
      const residuals = set.length > 0 ? residualsOf({ x, y }, part) : y;
      const loss = stackedLoss(this.data, residuals);
      const fitted = smoothing ? this.#smoothLoss(smoothing, residuals.slice()) : loss;
      const slack = smoothing ? 0 : (loss - dot(this.#dual, residuals)) / (loss + penaltyValue(penalty, beta) || 1);
      const gap = Math.max(slack, this.#stationarity(penalty));
      return { beta, residuals, dual: this.#dual.slice(), scores, loss, fitted, converged, gap };
    }
  }

  /** max |prox(β + t·scores) − β| / t, which is 0 at an optimum. */
  #stationarity(penalty: Penalty): number {
    if (penalty.fusion) return 0;
    const beta = this.#beta;
    const step = maxAbs(this.#beta) || 1;
    const slopes = penalty.quadratic ? difference(this.#scores, multiply(penalty.quadratic, beta)) : this.#scores;
    return maxAbs(difference(shrink(penalty, plus(beta, slopes, step), step), beta)) / step;
  }

  close(): void {
    this.#programme?.close();
    this.#release();
  }
}
