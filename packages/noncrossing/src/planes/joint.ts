import { requireSolved, type Runtime, type Solution } from '@tauline/core';
import { withSolver } from '@tauline/core/internal';
import { Cholesky, gram, invertUpper, multiplyTransposed, product, rowOf, select } from '@tauline/numeric';
import { SparseBuilder, transpose } from '@tauline/numeric';
import type { SparseMatrix } from '@tauline/numeric';
import { rowLengths, rowsOf } from '@tauline/numeric/internal';
import { Cuts, violations, type Order } from './order';
import { fitSeparately, residualsOf, type Planes, type Sample } from './sample';

// Minimise Σₖ vₖ Σᵢ wᵢ·ρ_τₖ(yᵢ − zᵢ'βₖ), where βₖ = Σₗ mix[k][l]·αₗ and neighbouring αₗ are in order.
// The separate fits are near the answer, so only a band of rows around each enters the sparse programme. The others
// are folded into its linear term, and their signs are checked afterwards (Portnoy and Koenker 1997).

export interface JointProblem {
  readonly sample: Sample;
  readonly tau: readonly number[];
  readonly order: Order;
  readonly levelWeights?: readonly number[];
  /** By default each level has an α of its own. */
  readonly mix?: readonly Float64Array[];
  /** The α differ in their intercepts alone. */
  readonly parallel?: boolean;
}

/** Collects sparse rows, each written into a dense scratch row. */
class Rows {
  readonly #builder: SparseBuilder;
  readonly #row: Float64Array;

  constructor(cols: number) {
    this.#builder = new SparseBuilder(cols);
    this.#row = new Float64Array(cols);
  }

  add(write: (row: Float64Array) => void): void {
    const row = this.#row;
    write(row.fill(0));
    for (let j = 0; j < row.length; j++) if (row[j] !== 0) this.#builder.push(j, row[j]);
    this.#builder.endColumn();
  }

  finish(): SparseMatrix {
    return transpose(this.#builder.finish());
  }
}

class JointProgramme {
  readonly cuts: Cuts[];
  /** For each level and row: 0 in the band, or else the sign that its residual is taken to have. */
  readonly sides: Int8Array[];
  readonly #mix: readonly Float64Array[];
  readonly #blocks: number;
  readonly #width: number;

  constructor(private readonly problem: JointProblem) {
    const { tau, sample, mix } = problem;
    this.#mix = mix ?? tau.map((_, k) => Float64Array.from(tau, (_, l) => Number(k === l)));
    this.#blocks = this.#mix[0].length;
    this.#width = sample.z.cols;
    this.cuts = Array.from({ length: this.#blocks - 1 }, () => new Cuts());
    this.sides = tau.map(() => new Int8Array(sample.y.length));
  }

  #position(block: number, j: number): number {
    if (!this.problem.parallel) return block * this.#width + j;
    return j === 0 ? block : this.#blocks + j - 1;
  }

  #addBlock(row: Float64Array, block: number, factor: number, z: Float64Array): void {
    if (factor !== 0) for (let j = 0; j < z.length; j++) row[this.#position(block, j)] += factor * z[j];
  }

  #addLevel(row: Float64Array, k: number, z: Float64Array): void {
    this.#mix[k].forEach((factor, block) => this.#addBlock(row, block, factor, z));
  }

  /** On the box, slacks sⱼ ≥ max(0, −γⱼ) with γ₀ − Σsⱼ ≥ gap stand for all its corners (Bondell, Reich and Wang 2010). */
  #constraints(cols: number, firstSlack: number): { a: SparseMatrix; b: Float64Array } {
    const { order } = this.problem;
    const rows = new Rows(cols);
    const targets = [] as number[];
    const slopes = this.#width - 1;
    const unit = (j: number): Float64Array => new Float64Array(this.#width).fill(1, j, j + 1);
    this.cuts.forEach((cuts, pair) => {
      const add = (z: Float64Array, target: number, slack = 0, from = 0, to = slopes): void => {
        targets.push(target);
        rows.add((row) => {
          this.#addBlock(row, pair + 1, 1, z);
          this.#addBlock(row, pair, -1, z);
          if (slack) row.fill(slack, firstSlack + pair * slopes + from, firstSlack + pair * slopes + to);
        });
      };
      if (order.points) return cuts.points.forEach((point) => add(point, order.gap));
      add(unit(0), order.gap, -1);
      for (let j = 0; j < slopes; j++) {
        // The levels of a factor share one slack.
        const shared = (order.factors.find((columns) => columns.includes(j + 1))?.[0] ?? j + 1) - 1;
        add(unit(j + 1), 0, 1, shared, shared + 1);
        add(new Float64Array(this.#width), 0, 1, j, j + 1);
      }
    });
    return { a: rows.finish(), b: Float64Array.from(targets) };
  }

  solve(runtime: Runtime): Solution {
    const { sample, tau, order, levelWeights, parallel } = this.problem;
    const firstSlack = parallel ? this.#blocks + this.#width - 1 : this.#blocks * this.#width;
    const cols = firstSlack + (order.points ? 0 : this.cuts.length * (this.#width - 1));
    const rows = new Rows(cols);
    const linear = new Float64Array(cols);
    const y: number[] = [];
    const rowTau: number[] = [];
    const weights: number[] = [];
    this.sides.forEach((sides, k) => {
      const slopes = new Float64Array(sides.length);
      for (let i = 0; i < sides.length; i++) {
        const weight = sample.weights[i] * (levelWeights?.[k] ?? 1);
        const level = i < sample.dataRows ? tau[k] : 0.5;
        if (sides[i] !== 0) slopes[i] = weight * (sides[i] > 0 ? level : level - 1);
        if (sides[i] !== 0 || weight === 0) continue;
        rows.add((row) => this.#addLevel(row, k, rowOf(sample.z, i)));
        y.push(sample.y[i]);
        rowTau.push(level);
        weights.push(weight);
      }
      this.#addLevel(linear, k, multiplyTransposed(sample.z, slopes));
    });
    const inequalities = this.#constraints(cols, firstSlack);
    const matrices = { x: rows.finish(), ...(inequalities.b.length > 0 && { inequalities }) };
    const step = { y: Float64Array.from(y), rowTau: Float64Array.from(rowTau), weights: Float64Array.from(weights) };
    return withSolver(runtime, matrices, (session) => session.solve({ ...step, linear }));
  }

  read({ coefficients }: Solution): { blocks: Planes; planes: Planes } {
    const build = (entry: (j: number) => number): Float64Array => new Float64Array(this.#width).map((_, j) => entry(j));
    const blocks = Array.from(this.#mix[0], (_, l) => build((j) => coefficients[this.#position(l, j)]));
    const planes = this.#mix.map((mix) =>
      build((j) => mix.reduce((total, factor, l) => total + factor * blocks[l][j], 0)),
    );
    return { blocks, planes };
  }

  /** Adds the constraints that some blocks break. Returns whether there were any. */
  cut(blocks: Planes): boolean {
    return this.cuts.filter((cuts, l) => cuts.add(violations(this.problem.order, blocks[l + 1], blocks[l]))).length > 0;
  }
}

/** Solves the joint programme exactly. */
export function fitJointly(runtime: Runtime, problem: JointProblem): Planes {
  const { sample, tau, order, mix, parallel } = problem;
  const { rows, cols } = sample.z;
  const separate = fitSeparately(runtime, sample, tau);
  const programme = new JointProgramme(problem);
  if (tau.length === 1 || (!mix && !parallel && !programme.cut(separate))) return separate;
  const { points } = order;
  if (points && points.rows <= 4 * cols) {
    for (const cuts of programme.cuts) cuts.add(rowsOf(points));
  }

  // The root of each row's leverage, were its weight 1.
  const spread = rowLengths(product(sample.z, invertUpper(new Cholesky(gram(sample.z, sample.weights)).upper)));
  let size = 8 * cols + 60 + Math.ceil(Math.sqrt(rows));
  const centreBands = (planes: Planes, keep: boolean): void =>
    programme.sides.forEach((sides, k) => {
      const residuals = residualsOf(sample, planes[k]);
      const scores = residuals.map((value, i) => (sample.weights[i] > 0 ? Math.abs(value) / spread[i] || 0 : Infinity));
      const cutoff = 1.5 * size < rows ? select(scores.slice(), size) : Infinity;
      for (let i = 0; i < rows; i++)
        sides[i] =
          (keep && sides[i] === 0) || i >= sample.dataRows || scores[i] <= cutoff ? 0 : Math.sign(residuals[i]);
    });
  centreBands(separate, false);
  for (;;) {
    const solution = programme.solve(runtime);
    if (solution.status === 'unbounded' && size < rows) {
      size *= 2;
      centreBands(separate, true);
      continue;
    }
    const { blocks, planes } = programme.read(requireSolved(solution));
    const wrong = programme.sides.some((sides, k) =>
      residualsOf(sample, planes[k]).some((value, i) => value * sides[i] < 0 && sample.weights[i] > 0),
    );
    const broken = points !== undefined && programme.cut(blocks);
    if (!wrong && !broken) return planes;
    if (!wrong) continue;
    programme.sides.forEach((sides, k) =>
      residualsOf(sample, planes[k]).forEach((value, i) => value * sides[i] < 0 && (sides[i] = 0)),
    );
    centreBands(planes, true);
  }
}
