// What a penalty acts on, and the convex problem that it poses at each λ.
import { dot, gather, multiply, range, zeros, type DenseMatrix } from '@tauline/numeric';
import { penaltyValue, type PenaltyGroup } from '@tauline/solvers/proximal';
import type { Penalty } from '../engine/linear-programme';
import { ballGroup, berhuGroup, berhuScale, foldSlope, foldValue, normGroup, normOf } from '../engine/shapes';
import type { Stack } from '../engine/stack';
import { FORMS, type Form, type Spec, type Variant } from './options';

/** τ₀ of MLLQA, which keeps its quadratic part finite at zero. */
const PERTURBATION = 1e-6;

/** Columns of the stack that are penalised together, with their multiplier of λ. */
interface Block {
  readonly columns: number[];
  readonly weight: number;
}

export interface BerhuSummary {
  readonly berhuScale: number;
  readonly berhuLarge: number;
}

function blockColumns(stack: Stack, spec: Spec, { on }: Form): number[][] {
  if (on === 'group') return spec.groups.map((group) => group.map((j) => stack.position(j, 0)));
  if (on === 'levels') return range(stack.scaled.cols).map((j) => spec.tau.map((_, k) => stack.position(j, k)));
  return range(stack.cols).map((c) => [c]);
}

/** A block's weight is its mean factor, times ‖pilot‖^(−γ) if adaptive, times √size for a group's L2 norm. */
function weighBlocks(stack: Stack, spec: Spec, factors: Float64Array, pilot?: Float64Array): Block[] {
  const form: Form = FORMS[spec.penalty];
  const floor = spec.pilot === 'lasso' ? 1 / stack.scaled.rows : 0;
  return blockColumns(stack, spec, form)
    .map((block) => block.filter((c) => factors[c] > 0 && factors[c] < Infinity))
    .filter((columns) => columns.length > 0)
    .map((columns) => {
      const size = pilot && form.adaptive ? normOf(spec.norm, gather(pilot, columns)) + floor : 1;
      const factor = columns.reduce((total, c) => total + factors[c], 0) / columns.length;
      const width = form.on === 'group' && spec.norm === 'l2' ? Math.sqrt(columns.length) : 1;
      return { columns, weight: factor * size ** -spec.gamma * width };
    });
}

/** One penalty on one stack, at any λ. */
export class Penalties {
  readonly form: Form;
  /** The penalty factor of each column of the stack: 0 if it is free, and Infinity if it is left out. */
  readonly factors: Float64Array;
  readonly blocks: readonly Block[];

  constructor(
    stack: Stack,
    private readonly spec: Spec,
    factors: Float64Array,
    pilot?: Float64Array,
  ) {
    this.form = FORMS[spec.penalty];
    this.factors = factors.slice();
    const blocks = weighBlocks(stack, spec, factors, pilot);
    for (const { columns, weight } of blocks)
      if (weight === Infinity) for (const c of columns) this.factors[c] = Infinity;
    this.blocks = blocks.filter(({ weight }) => weight < Infinity);
  }

  /** The convex penalty; for SCAD and MCP, the one that touches it at `around`. */
  convex(lambda: number, { alpha = 1, ridge, concavity = 1 }: Variant, around?: Float64Array): Penalty {
    const { spec, factors } = this;
    const curvature = ridge ?? lambda * (1 - alpha);
    const l1 = factors.map((factor) => (factor === Infinity ? factor : 0));
    const tilt = around && spec.method === 'difference-of-convex' ? new Float64Array(factors.length) : undefined;
    let l2: Float64Array | undefined;
    if (spec.method === 'mllqa') l2 = new Float64Array(factors.length);
    else if (curvature > 0 && !spec.structure)
      l2 = factors.map((factor) => (factor < Infinity ? factor * curvature : 0));
    const groups =
      this.form.on === 'berhu' || spec.bound !== undefined
        ? this.#wholeGroup(lambda, concavity)
        : this.#chargeBlocks({ l1, l2, tilt }, { lambda, alpha, concavity }, around);
    return { l1, l2, tilt, quadratic: this.#quadratic(curvature), groups: groups.length > 0 ? groups : undefined };
  }

  /**
   * The tangent of p(‖β‖) at a block of size t is p′(t)·‖β‖. This writes it into the costs of single columns, and
   * returns the groups. A difference of convex functions keeps λ|β| and tilts by (λ − p′(t))·sign β; MLLQA adds the
   * quadratic p′(t)/t·β²/2.
   */
  #chargeBlocks(
    { l1, l2, tilt }: Penalty,
    { lambda, alpha, concavity }: { lambda: number; alpha: number; concavity: number },
    around?: Float64Array,
  ): PenaltyGroup[] {
    const { norm, penalty, method } = this.spec;
    const { fold = 'lasso' } = this.form;
    const groups: PenaltyGroup[] = [];
    for (const { columns, weight } of this.blocks) {
      const first = columns[0];
      const full = lambda * alpha * weight;
      let size = 0;
      if (around) size = columns.length === 1 ? Math.abs(around[first]) : normOf(norm, gather(around, columns));
      const slope = foldSlope(fold, size, full, concavity);
      if (norm === 'l1' || columns.length === 1) for (const c of columns) l1[c] = tilt ? full : slope;
      else if (slope > 0) groups.push(normGroup(columns, norm, slope));
      if (penalty === 'sparse-group-lasso') for (const c of columns) l1[c] += lambda * this.factors[c];
      if (tilt && around) tilt[first] = Math.sign(around[first]) * (full - slope);
      if (l2 && method === 'mllqa') l2[first] = (slope + PERTURBATION) / (size + PERTURBATION);
    }
    return groups;
  }

  /** The penalised columns and their weights, where each block is one column. */
  #singles(): { columns: number[]; weights: Float64Array } {
    return {
      columns: this.blocks.map(({ columns }) => columns[0]),
      weights: Float64Array.from(this.blocks, ({ weight }) => weight),
    };
  }

  /** Berhu and a bound on the L1 norm each act on all the slopes together. */
  #wholeGroup(lambda: number, knot: number): PenaltyGroup[] {
    const { bound, berhuScale: fixed } = this.spec;
    const { columns, weights } = this.#singles();
    if (columns.length === 0) return [];
    if (bound !== undefined) return [ballGroup(columns, weights, bound)];
    return lambda > 0 ? [berhuGroup(columns, weights, lambda, knot, fixed)] : [];
  }

  /** The structured net's matrix times its weight, with zeros for the intercepts. */
  #quadratic(curvature: number): DenseMatrix | undefined {
    const { structure } = this.spec;
    if (!structure) return undefined;
    const size = this.factors.length;
    const offset = size - structure.length;
    const quadratic = zeros(size, size);
    structure.forEach((row, j) =>
      row.forEach((value, l) => (quadratic.data[(offset + j) * size + offset + l] = value * curvature)),
    );
    return quadratic;
  }

  /** The penalty's value at β. That of SCAD and MCP is Σ p(‖block‖), and not that of the last `convex` problem. */
  value(beta: Float64Array, lambda: number, { concavity = 1 }: Variant, convex: Penalty): number {
    const { fold } = this.form;
    if (!fold)
      return penaltyValue(convex, beta) + (convex.quadratic ? dot(beta, multiply(convex.quadratic, beta)) / 2 : 0);
    let total = 0;
    for (const { columns, weight } of this.blocks) {
      if (columns.some((c) => beta[c]))
        total += foldValue(fold, normOf(this.spec.norm, gather(beta, columns)), lambda * weight, concavity);
    }
    return total;
  }

  /** Berhu's scale θ, and how many coefficients lie beyond its knot Mθ. */
  berhu(beta: Float64Array, { concavity: knot = 1 }: Variant): BerhuSummary | undefined {
    if (this.form.on !== 'berhu') return undefined;
    const { columns, weights } = this.#singles();
    const values = gather(beta, columns);
    const scale = this.spec.berhuScale ?? berhuScale(values, weights, knot);
    return { berhuScale: scale, berhuLarge: values.filter((value) => Math.abs(value) > knot * scale).length };
  }
}
