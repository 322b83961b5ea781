// The values of a curve and its exact derivatives, by a forward and a reverse sweep over its tree.
import { zeros, type DenseMatrix } from '@tauline/numeric';
import type { Curve, CurveNode } from './curve';
import { computeSlopes, computeValues, type Block } from './operations';

/** Rows go through the tree in blocks of this many, so that its arrays stay in the cache. */
const BLOCK_ROWS = 256;

interface Step extends Block {
  readonly node: CurveNode;
  readonly operands: readonly Step[];
  /** The derivative of the curve by this step's value. */
  readonly adjoint: Float64Array;
}

/** A factor of 0 wins over one that is not finite, as in the branch of `ifelse` that is not taken. */
function chain(slopes: Float64Array, outer: Float64Array, count: number): void {
  for (let i = 0; i < count; i++) slopes[i] = slopes[i] === 0 || outer[i] === 0 ? 0 : slopes[i] * outer[i];
}

function accumulate(total: Float64Array, first: number, part: Float64Array, count: number): void {
  for (let i = 0; i < count; i++) total[first + i] += part[i];
}

/** A curve on some rows. */
export class Evaluator {
  /** Each step comes after its operands. */
  readonly #steps: Step[] = [];
  readonly #root: Step;

  constructor(
    readonly curve: Curve,
    readonly covariates: readonly Float64Array[],
    readonly rows: number,
  ) {
    this.#root = this.#addStep(curve.root);
    this.#root.adjoint.fill(1);
  }

  #addStep(node: CurveNode): Step {
    const operands = node.kind === 'operation' ? node.operands.map((operand) => this.#addStep(operand)) : [];
    const values = new Float64Array(BLOCK_ROWS).fill(node.kind === 'number' ? node.value : 0);
    const [a = values, b = values, c = values] = operands.map((operand) => operand.values);
    const operation = node.kind === 'operation' ? node.operation : '';
    const step = { node, operation, operands, values, a, b, c, adjoint: new Float64Array(BLOCK_ROWS) };
    this.#steps.push(step);
    return step;
  }

  #sweepForward(first: number, count: number): void {
    for (const step of this.#steps) {
      const { node } = step;
      if (node.kind === 'operation') computeValues(step, count);
      else if (node.kind === 'covariate') step.values.set(this.covariates[node.index].subarray(first, first + count));
    }
  }

  #sweepBack(step: Step, first: number, count: number, jacobian: DenseMatrix): void {
    const { node, operands, adjoint } = step;
    if (node.kind === 'parameter') accumulate(jacobian.data, node.index * this.rows + first, adjoint, count);
    for (let k = 0; k < operands.length; k++) {
      const operand = operands[k];
      if (operand.node.kind === 'covariate' || operand.node.kind === 'number') continue;
      computeSlopes(step, k, count, operand.adjoint);
      if (step !== this.#root) chain(operand.adjoint, adjoint, count);
      this.#sweepBack(operand, first, count, jacobian);
    }
  }

  /** Writes g(x, θ) to `values` and, if there is a `jacobian`, ∂g/∂θ to that. */
  evaluate(theta: Float64Array, values: Float64Array, jacobian?: DenseMatrix): Float64Array {
    for (const { node, values: own } of this.#steps) if (node.kind === 'parameter') own.fill(theta[node.index]);
    jacobian?.data.fill(0);
    for (let first = 0; first < this.rows; first += BLOCK_ROWS) {
      const count = Math.min(BLOCK_ROWS, this.rows - first);
      this.#sweepForward(first, count);
      values.set(this.#root.values.subarray(0, count), first);
      if (jacobian) this.#sweepBack(this.#root, first, count, jacobian);
    }
    return values;
  }

  values(theta: Float64Array): Float64Array {
    return this.evaluate(theta, new Float64Array(this.rows));
  }

  jacobian(theta: Float64Array): DenseMatrix {
    const jacobian = zeros(this.rows, theta.length);
    this.evaluate(theta, new Float64Array(this.rows), jacobian);
    return jacobian;
  }
}
