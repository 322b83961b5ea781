import type { Runtime } from '@tauline/core';
import { bSplineBasis, Cholesky, gram, identity, rowOf, stackRows, type DenseMatrix } from '@tauline/numeric';
import { filled, joined } from '@tauline/numeric/internal';
import { defineBootstrap, defineTuning } from '@tauline/resample/internal';
import { fitJointly } from './joint';
import type { Order } from './order';
import { totalLoss, type Planes, type Sample } from './sample';
import { fitInSequence, fitLocationScale } from './sequential';

export const METHODS = ['bondell', 'muggeo', 'liu-wu', 'he', 'cai-jiang', 'parallel', 'bernstein'] as const;

/** One estimation, as plain data. */
export interface Plan {
  readonly method: (typeof METHODS)[number];
  readonly sample: Sample;
  readonly tau: readonly number[];
  readonly order: Order;
  readonly levelWeights?: readonly number[];
  /** The position of the level that a sequence starts from. */
  readonly start: number;
  readonly averaged: boolean;
  readonly degree: number;
}

/** Adds λ·Σ|penalty·β| to the loss. */
export function penalised(plan: Plan, penalty: DenseMatrix, lambda: number): Plan {
  const { z, y, weights, dataRows } = plan.sample;
  const padded = (values: Float64Array, fill: number): Float64Array =>
    joined([values, filled(penalty.rows, () => fill)]);
  const sample = { z: stackRows(z, penalty), y: padded(y, 0), weights: padded(weights, 2 * lambda), dataRows };
  return { ...plan, sample };
}

export function estimate(runtime: Runtime, plan: Plan): Planes {
  const { method, sample, tau, order, degree } = plan;
  if (method === 'muggeo' || method === 'liu-wu')
    return fitInSequence(runtime, sample, tau, order, plan.start, plan.averaged);
  if (method === 'he') return fitLocationScale(runtime, sample, tau, order);
  if (method === 'parallel') {
    const points = { rows: 1, cols: sample.z.cols, data: rowOf(identity(sample.z.cols), 0) };
    return fitJointly(runtime, { ...plan, parallel: true, order: { ...order, points } });
  }
  if (method !== 'bernstein' || tau.length === 1) return fitJointly(runtime, plan);
  // Bernstein polynomials are the B-splines without inner knots.
  const knots = new Float64Array(2 * degree + 2).fill(tau[0]).fill(tau[tau.length - 1], degree + 1);
  const basis = bSplineBasis(tau, knots, degree);
  return fitJointly(runtime, { ...plan, mix: tau.map((_, k) => rowOf(basis, k)) });
}

/** The plan with the weights of its data rows multiplied. */
function reweighted(plan: Plan, factors: Float64Array): Plan {
  const weights = plan.sample.weights.map((weight, i) => weight * (factors[i] ?? 1));
  return { ...plan, sample: { ...plan.sample, weights } };
}

export const bootstrapTask = defineBootstrap({
  name: 'noncrossing/draw',
  draw(plan: Plan, tools): Planes | null {
    const drawn = reweighted(plan, tools.weights());
    const { z, weights } = drawn.sample;
    return new Cholesky(gram(z, weights)).rank < z.cols ? null : estimate(tools.runtime, drawn);
  },
});

/** The total check loss on a fold's held-out rows. */
export const foldTask = defineTuning({
  name: 'noncrossing/fold',
  score({ plan, penalty }: { plan: Plan; penalty: DenseMatrix }, { test }, lambda: number, { runtime }) {
    const { sample, tau } = plan;
    const kept = new Float64Array(sample.dataRows).fill(1);
    for (const i of test) kept[i] = 0;
    const planes = estimate(runtime, penalised(reweighted(plan, kept), penalty, lambda));
    const heldOut = sample.weights.map((weight, i) => weight * (1 - kept[i]));
    return [totalLoss(sample, tau, planes, heldOut)];
  },
});
