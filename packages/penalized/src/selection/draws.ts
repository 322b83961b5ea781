import { defineTask, type RunContext } from '@tauline/core';
import { checkLoss, gather, range, residualsOf, sortOrder, takeColumns, type Random } from '@tauline/numeric';
import { closing, Fitter } from '../engine/fitter';
import { pivotQuantile } from '../engine/pivot';
import { argMin, filled, Scaled, subsample, support, type Sample } from '../engine/sample';
import { Stack } from '../engine/stack';
import { pack, type Packed } from '../shared';

export interface DrawJob {
  readonly sample: Sample;
  readonly tau: number;
  readonly standardize: boolean;
  readonly resampling: 'halves' | 'bootstrap';
  /** Descending. Without them, the pivotal λ of each resample. */
  readonly lambdas?: readonly number[];
  readonly pivot: { readonly factor: number; readonly level: number };
  /** Multipliers of λ; Infinity for the columns left out. */
  readonly factors: Float64Array;
  readonly weakness?: { readonly least: number; readonly law: 'uniform' | 'two-point' };
  /** Fit only `count` columns, drawn with these chances. */
  readonly subspace?: { readonly count: number; readonly chances: Float64Array };
}

export function bootstrapCounts(rows: number, random: Random): Float64Array {
  const counts = new Float64Array(rows);
  for (let k = 0; k < rows; k++) counts[random.integer(rows)]++;
  return counts;
}

/** The lasso on one resample: its coefficients at each λ. */
export const lassoDraw = defineTask({
  name: 'selection-draw',
  run(
    { sample, tau, standardize, resampling, lambdas, pivot, factors, weakness, subspace }: DrawJob,
    _: number,
    { runtime, random },
  ): Packed[] {
    const n = sample.y.length;
    const counts = resampling === 'bootstrap' ? bootstrapCounts(n, random) : undefined;
    const rows = counts ? support(counts) : random.sample(n, n >> 1).sort();
    const drawn = subsample(
      { ...sample, weights: counts ? counts.map((count, i) => count * sample.weights[i]) : sample.weights },
      rows,
    );
    const first = Number(sample.intercept);
    let columns = range(factors.length).filter((j) => j >= first && factors[j] < Infinity);
    if (subspace) {
      // The first arrivals of exponential clocks are a weighted sample without replacement.
      const pool = columns.filter((j) => subspace.chances[j] > 0);
      columns = Array.from(
        sortOrder(pool.map((j) => random.exponential() / subspace.chances[j])).slice(0, subspace.count),
        (k) => pool[k],
      );
    }
    columns = [...range(first), ...columns.sort((a, b) => a - b)];
    if (columns.length === 0) return (lambdas ?? [0]).map(() => pack(new Float64Array()));
    const scaled = new Scaled({ ...drawn, x: takeColumns(drawn.x, columns) }, standardize);
    const weaken = (): number =>
      !weakness
        ? 1
        : weakness.law === 'uniform'
          ? 1 - (1 - weakness.least) * random.uniform()
          : random.integer(2)
            ? 1
            : weakness.least;
    const costs = gather(factors, columns).map((factor, k) =>
      k < first ? 0 : (factor * (lambdas ? 1 : scaled.size[k])) / weaken(),
    );
    const grid = lambdas ?? [
      pivot.factor *
        Math.sqrt(tau * (1 - tau)) *
        pivotQuantile(scaled, [tau], random, { draws: 250, level: pivot.level }),
    ];
    return closing(new Fitter(runtime, new Stack(scaled, [tau])), (fitter) =>
      grid.map((lambda) => {
        const { at, values } = pack(
          scaled.toOriginal(
            fitter.solve({ l1: costs.map((cost, k) => (scaled.factor[k] > 0 ? lambda * cost : Infinity)) }).beta,
          ),
        );
        return { at: at.map((k) => columns[k]), values };
      }),
    );
  },
});

export interface RandomLasso {
  readonly draws: Packed[][];
  readonly beta: Float64Array;
  readonly importance: Float64Array;
}

export interface RandomLassoPlan {
  readonly replicates: number;
  readonly adaptive: boolean;
  readonly firstSize: readonly number[];
  readonly secondSize: readonly number[];
}

/** The random lasso of Wang, Nan, Rosset and Zhu (2011), for each pair of sizes. */
async function randomLassos(
  job: DrawJob,
  plan: RandomLassoPlan,
  context: RunContext,
): Promise<(RandomLasso & { firstSize: number; secondSize: number })[]> {
  const scaled = new Scaled(job.sample, job.standardize);
  const stage = async (more: Partial<DrawJob>): Promise<{ draws: Packed[][]; beta: Float64Array }> => {
    const draws = await context.map(lassoDraw, { ...job, ...more }, range(plan.replicates), 'resampling');
    const beta = new Float64Array(scaled.cols);
    for (const [{ at, values }] of draws) at.forEach((j, k) => (beta[j] += values[k] / draws.length));
    return { draws, beta };
  };
  const results = [];
  for (const firstSize of plan.firstSize) {
    const bagged = await stage({ subspace: { count: firstSize, chances: filled(scaled.cols, () => 1) } });
    const importance = bagged.beta.map((value, j) => (j < scaled.first ? 0 : Math.abs(value / scaled.factor[j]) || 0));
    // Relative to the greatest, so that λ keeps its meaning for the leading column.
    const top = importance.reduce((most, value) => Math.max(most, value), 0);
    const factors = plan.adaptive
      ? job.factors.map((factor, j) => (importance[j] > 0 ? (factor * top) / importance[j] : Infinity))
      : job.factors;
    for (const secondSize of plan.secondSize) {
      const { draws, beta } = await stage({ factors, subspace: { count: secondSize, chances: importance } });
      for (let j = scaled.first; j < scaled.cols; j++) {
        if (Math.abs(beta[j]) > scaled.factor[j] / scaled.rows) continue;
        if (scaled.first) beta[0] += beta[j] * scaled.centre[j];
        beta[j] = 0;
      }
      results.push({ draws, beta, importance, firstSize, secondSize });
    }
  }
  return results;
}

/** With several sizes, a quarter of the rows is held out to choose among them. */
export async function randomLasso(
  job: DrawJob,
  plan: RandomLassoPlan,
  context: RunContext,
): Promise<RandomLasso & { firstSize: number; secondSize: number }> {
  if (plan.firstSize.length * plan.secondSize.length === 1) return (await randomLassos(job, plan, context))[0];
  const n = job.sample.y.length;
  const order = context.random().sample(n, n);
  const [held, train] = [order.slice(0, Math.ceil(n / 4)), order.slice(Math.ceil(n / 4))].map((rows) =>
    subsample(job.sample, rows.sort()),
  );
  const tried = await randomLassos({ ...job, sample: train }, plan, context);
  const best = tried[argMin(tried.map(({ beta }) => checkLoss(residualsOf(held, beta), job.tau, held.weights)))];
  return randomLasso(job, { ...plan, firstSize: [best.firstSize], secondSize: [best.secondSize] }, context);
}
