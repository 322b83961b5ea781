import { TaulineError, type RunContext } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { checkLoss, gather, range, residualsOf, sortOrder, takeColumns, type Random } from '@tauline/numeric';
import { filled, pack, support, type Packed } from '@tauline/numeric/internal';
import { makeFolds, type Fold } from '@tauline/resample';
import { copiesIn, defineBootstrap, runBootstrap, type DrawTools } from '@tauline/resample/internal';
import { Fitter } from '../engine/fitter';
import { pivotQuantile } from '../engine/pivot';
import { Scaled, subsample, type Sample } from '../engine/sample';
import { Stack } from '../engine/stack';
import { choose } from '../engine/validation';

const PIVOT_DRAWS = 250;
/** Measured with few columns, for each resample. */
const SECONDS_PER_ROW = 6e-7;
/** One row in this many is held out to choose among the sizes of the random lasso. */
const HOLDOUT_PARTS = 4;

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

function drawSample({ sample, resampling }: DrawJob, tools: DrawTools): Sample {
  const rows = sample.y.length;
  if (resampling === 'halves') return subsample(sample, tools.random.sample(rows, rows >> 1).sort());
  const weights = tools.weights();
  return subsample({ ...sample, weights }, support(weights));
}

function drawColumns({ sample, factors, subspace }: DrawJob, random: Random): number[] {
  const first = Number(sample.intercept);
  let slopes = range(factors.length).filter((j) => j >= first && factors[j] < Infinity);
  if (subspace) {
    // The first arrivals of exponential clocks are a weighted sample without replacement.
    const pool = slopes.filter((j) => subspace.chances[j] > 0);
    const arrivals = sortOrder(pool.map((j) => random.exponential() / subspace.chances[j]));
    slopes = Array.from(arrivals.slice(0, subspace.count), (k) => pool[k]);
  }
  return [...range(first), ...slopes.sort((a, b) => a - b)];
}

/** The random divisor of a column's λ in randomized stability selection. */
function drawWeakness({ weakness }: DrawJob, random: Random): number {
  if (!weakness) return 1;
  if (weakness.law === 'uniform') return 1 - (1 - weakness.least) * random.uniform();
  return random.integer(2) ? 1 : weakness.least;
}

/** The lasso on one resample: its coefficients at each λ. */
export const lassoDraw = defineBootstrap({
  name: 'selection-draw',
  draw(job: DrawJob, tools): Packed[] {
    const { tau, lambdas, pivot } = job;
    const { runtime, random } = tools;
    const drawn = drawSample(job, tools);
    const columns = drawColumns(job, random);
    if (columns.length === 0) return (lambdas ?? [0]).map(() => pack(new Float64Array()));
    const scaled = new Scaled({ ...drawn, x: takeColumns(drawn.x, columns) }, job.standardize);
    const costs = gather(job.factors, columns).map((factor, k) => {
      if (k < scaled.first) return 0;
      return (factor * (lambdas ? 1 : scaled.size[k])) / drawWeakness(job, random);
    });
    const grid = lambdas ?? [
      pivot.factor *
        Math.sqrt(tau * (1 - tau)) *
        pivotQuantile(scaled, [tau], random, { draws: PIVOT_DRAWS, level: pivot.level }),
    ];
    return closing(new Fitter(runtime, new Stack(scaled, [tau])), (fitter) =>
      grid.map((lambda) => {
        const l1 = costs.map((cost, k) => (scaled.factor[k] > 0 ? lambda * cost : Infinity));
        const { at, values } = pack(scaled.toOriginal(fitter.solve({ l1 }).beta));
        return { at: at.map((k) => columns[k]), values };
      }),
    );
  },
});

export async function drawLassos(job: DrawJob, replicates: number, context: RunContext): Promise<Packed[][]> {
  const { y, weights } = job.sample;
  const plan = { rows: y.length, weights, replicates, stage: 'resampling' };
  context.expectSeconds(SECONDS_PER_ROW * y.length * replicates, 'Fewer "replicates" are quicker.');
  const draws = await runBootstrap(context, lassoDraw, job, plan);
  if (draws.length > 0) return draws;
  const message = 'The lasso failed on every resample. Raise "lambda", or rescale the data.';
  throw new TaulineError('numerical-failure', message, { kind: 'failure' });
}

export interface RandomLasso {
  readonly draws: Packed[][];
  readonly beta: Float64Array;
  readonly importance: Float64Array;
  readonly sizes: { readonly firstSize: number; readonly secondSize: number };
}

export interface RandomLassoPlan {
  readonly replicates: number;
  readonly adaptive: boolean;
  readonly firstSize: readonly number[];
  readonly secondSize: readonly number[];
}

/** The random lasso of Wang, Nan, Rosset and Zhu (2011), for each pair of sizes. */
async function randomLassos(job: DrawJob, plan: RandomLassoPlan, context: RunContext): Promise<RandomLasso[]> {
  const scaled = new Scaled(job.sample, job.standardize);
  const stage = async (more: Partial<DrawJob>): Promise<{ draws: Packed[][]; beta: Float64Array }> => {
    const draws = await drawLassos({ ...job, ...more }, plan.replicates, context);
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
      results.push({ draws, beta, importance, sizes: { firstSize, secondSize } });
    }
  }
  return results;
}

/** Copies of a row stay on one side. */
function holdOut(sample: Sample, random: Random): Fold {
  const rows = sample.y.length;
  if (copiesIn(sample)) return makeFolds(rows, { folds: HOLDOUT_PARTS, sample }, random)[0];
  const order = random.sample(rows, rows);
  const held = Math.ceil(rows / HOLDOUT_PARTS);
  return { test: order.slice(0, held).sort(), train: order.slice(held).sort() };
}

/** With several sizes, a quarter of the rows is held out to choose among them. */
export async function randomLasso(job: DrawJob, plan: RandomLassoPlan, context: RunContext): Promise<RandomLasso> {
  if (plan.firstSize.length * plan.secondSize.length === 1) return (await randomLassos(job, plan, context))[0];
  const { train, test } = holdOut(job.sample, context.random());
  const held = subsample(job.sample, test);
  const tried = await randomLassos({ ...job, sample: subsample(job.sample, train) }, plan, context);
  const score = tried.map(({ beta }) => checkLoss(residualsOf(held, beta), job.tau, held.weights));
  const { firstSize, secondSize } = tried[choose({ score })].sizes;
  return randomLasso(job, { ...plan, firstSize: [firstSize], secondSize: [secondSize] }, context);
}
