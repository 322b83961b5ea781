// Das and Ghosal (2018). On the unit box, Q(τ|x) = Σⱼ Σₖ αⱼₖ·Bₖ(x)·Bⱼ(τ) with quadratic splines, and each block αₖ rises
// from 0 to 1 by steps that are uniform on the simplex. The parameters are the steps' log ratios to the last.
import { Frame, TaulineError, type Design, type RunContext } from '@tauline/core';
import { metropolis, type Target } from '@tauline/likelihood';
import { column, fromColumns, mean, multiply, quantile, stackRows, toSparse, type DenseMatrix } from '@tauline/numeric';
import { runChains } from '../chains';
import { observedScaling, scaled } from '../domain';
import { rowOf } from '../planes/order';
import { splineBasis } from '../planes/spline';
import { fromUnits, rangeUnits, toUnits } from '../standard';
import type { BayesOptions } from './options';
import { fromRows, percentiles, rowsOf, type Posterior, type Reading } from './posterior';

interface Shape {
  readonly intervals: number;
  readonly form: 'quantile' | 'cdf';
}

export interface DasGhosalState extends Shape {
  readonly draws: DenseMatrix;
}

const [MOST_PARAMETERS, MOST_BY_DEFAULT, CURVE_POINTS] = [2000, 400, 400];

function basisOf(z: DenseMatrix, intervals: number): DenseMatrix {
  const knots = Float64Array.from({ length: intervals + 5 }, (_, k) => Math.min(1, Math.max(0, (k - 2) / intervals)));
  return splineBasis({ knots, degree: 2 }, z);
}

/** Writes a block's rising coefficients, and returns the log Jacobian of its parameters. */
function rise(ratios: Float64Array, alpha: Float64Array): number {
  const last = ratios.length + 1;
  let logProduct = 0;
  for (let j = 0; j < last; j++) {
    alpha[j + 1] = alpha[j] + Math.exp(ratios[j] ?? 0);
    logProduct += ratios[j] ?? 0;
  }
  const total = alpha[last];
  for (let j = 1; j <= last; j++) alpha[j] /= total;
  return logProduct - last * Math.log(total);
}

/** A column of coefficients for each block. */
function blocksOf(theta: Float64Array, intervals: number): DenseMatrix {
  const blocks = {
    rows: intervals + 2,
    cols: theta.length / intervals,
    data: new Float64Array((theta.length / intervals) * (intervals + 2)),
  };
  for (let k = 0; k < blocks.cols; k++) rise(theta.subarray(k * intervals, (k + 1) * intervals), column(blocks, k));
  return blocks;
}

/** A rising quadratic spline from [0, 1] onto [0, 1]. Each call leaves the slope at the point it found. */
export class RisingSpline {
  slope = 0;

  constructor(readonly coefficients: Float64Array) {}

  #atKnot(l: number): number {
    const c = this.coefficients;
    return l === 0 ? 0 : l === c.length - 2 ? 1 : (c[l] + c[l + 1]) / 2;
  }

  value(u: number): number {
    const intervals = this.coefficients.length - 2;
    const l = Math.min(intervals - 1, Math.floor(u * intervals));
    const [start, s] = [this.#atKnot(l), u * intervals - l];
    const linear = 2 * (this.coefficients[l + 1] - start);
    const square = this.#atKnot(l + 1) - start - linear;
    this.slope = intervals * (linear + 2 * square * s);
    return start + s * (linear + square * s);
  }

  inverse(value: number): number {
    const intervals = this.coefficients.length - 2;
    let l = 0;
    while (l < intervals - 1 && this.#atKnot(l + 1) < value) l++;
    const start = this.#atKnot(l);
    const linear = 2 * (this.coefficients[l + 1] - start);
    const root = Math.sqrt(Math.max(0, linear * linear + 4 * (this.#atKnot(l + 1) - start - linear) * (value - start)));
    this.slope = intervals * root;
    return (l + (value > start ? (2 * (value - start)) / (linear + root) : 0)) / intervals;
  }

  quantile(form: Shape['form'], tau: number): number {
    return form === 'cdf' ? this.inverse(tau) : this.value(tau);
  }

  logDensity(form: Shape['form'], y: number): number {
    if (form === 'cdf') this.value(y);
    else this.inverse(y);
    return form === 'cdf' ? Math.log(this.slope) : -Math.log(this.slope);
  }
}

/** The prior times the likelihood to a `power`. A block's move looks only at the rows in its support. */
function posterior(
  z: DenseMatrix,
  y: Float64Array,
  { intervals, form }: Shape,
  power = 1,
): Target & { best(): number } {
  const { cols, colStart, rowIndex, values } = toSparse(basisOf(z, intervals));
  const width = intervals + 2;
  // Every block starts at the pooled distribution. A spline's coefficients are near its values at these points.
  const pooled = Array.from({ length: width }, (_, j) => {
    const u = Math.min(1, Math.max(0, (j - 0.5) / intervals));
    return (
      0.05 * u +
      0.95 * (u === 0 || u === 1 ? u : form === 'cdf' ? mean(y.map((value) => Number(value <= u))) : quantile(y, u))
    );
  });
  const start = new Float64Array(cols * intervals).map((_, k) =>
    Math.log((pooled[(k % intervals) + 1] - pooled[k % intervals]) / (1 - pooled[intervals])),
  );
  const [alphas, alpha, change] = [new Float64Array(cols * width), new Float64Array(width), new Float64Array(width)];
  const jacobians = new Float64Array(cols).fill(rise(start.subarray(0, intervals), alpha));
  alphas.forEach((_, k) => (alphas[k] = alpha[k % width]));
  const curves = new Float64Array(y.length * width).map((_, k) => alpha[k % width]);
  const spline = new RisingSpline(alpha.slice());
  const [logs, trialLogs] = [y.map((value) => spline.logDensity(form, value)), y.slice()];
  let held = { likelihood: mean(logs) * y.length, prior: cols * jacobians[0], jacobian: 0 };
  let [trial, best] = [held, held.likelihood];
  return {
    start,
    blocks: Array.from({ length: cols }, (_, k) => Array.from({ length: intervals }, (_, j) => k * intervals + j)),
    best: () => best,
    logDensity(theta, block) {
      if (block < 0) return power * held.likelihood + held.prior;
      const jacobian = rise(theta.subarray(block * intervals, (block + 1) * intervals), alpha);
      for (let j = 0; j < width; j++) change[j] = alpha[j] - alphas[block * width + j];
      let { likelihood } = held;
      for (let e = colStart[block]; e < colStart[block + 1]; e++) {
        const i = rowIndex[e];
        for (let j = 0; j < width; j++) spline.coefficients[j] = curves[i * width + j] + values[e] * change[j];
        likelihood += (trialLogs[i] = spline.logDensity(form, y[i])) - logs[i];
      }
      trial = { likelihood, prior: held.prior + jacobian - jacobians[block], jacobian };
      return Number.isFinite(likelihood) ? power * likelihood + trial.prior : -Infinity;
    },
    accept(block) {
      if (block < 0) return;
      held = trial;
      best = Math.max(best, held.likelihood);
      jacobians[block] = trial.jacobian;
      alphas.set(alpha, block * width);
      for (let e = colStart[block]; e < colStart[block + 1]; e++) {
        const i = rowIndex[e];
        for (let j = 0; j < width; j++) curves[i * width + j] += values[e] * change[j];
        logs[i] = trialLogs[i];
      }
    },
  };
}

export async function fitDasGhosal(
  design: Design<DenseMatrix>,
  options: BayesOptions,
  context: RunContext,
): Promise<Posterior<DasGhosalState>> {
  const { tau, form = 'quantile' } = options;
  const scaling = observedScaling(design);
  const units = rangeUnits(design);
  const [z, y] = [scaled(scaling, design.x), toUnits(design.y, units)];
  const size = (intervals: number): number => intervals * (intervals + 2) ** (z.cols - 1);
  const candidates =
    options.intervals ?? [3, 4, 5, 6, 7, 8, 9, 10].filter((count) => count === 3 || size(count) <= MOST_BY_DEFAULT);
  const largest = Math.max(...candidates);
  if (size(largest) > MOST_PARAMETERS)
    throw new TaulineError(
      'too-large',
      `${z.cols - 1} covariates with ${largest} intervals make ${size(largest)} parameters, and the limit is ${MOST_PARAMETERS}. Use fewer covariates, or lower "intervals".`,
    );

  const aic: number[] = [];
  for (const intervals of candidates.length > 1 ? candidates : []) {
    // A chain on a high power of the likelihood climbs to near its maximum.
    const target = posterior(z, y, { intervals, form }, 30);
    await metropolis(
      target,
      {
        iterations: 200,
        burnIn: 0,
        thin: 200,
        tuning: { least: 10, most: 10, length: 100 },
        checkpoint: () => context.checkpoint(),
      },
      context.random(),
    );
    aic.push(2 * (size(intervals) - target.best() + z.rows * Math.log(units.spread)));
  }
  const intervals = candidates[Math.max(0, aic.indexOf(Math.min(...aic)))];
  const runs = await runChains(options, context, (schedule, random) => {
    const tuning = { least: 6, most: 6, length: Math.ceil(Math.min(500, schedule.iterations / 8)) };
    return metropolis(posterior(z, y, { intervals, form }), { ...schedule, tuning }, random);
  });

  const places = z.cols > 1 ? [0.25, 0.5, 0.75] : [0.5];
  const watched = rowsOf(
    basisOf(fromColumns(places.length, [places.map(() => 1), ...scaling.names.map(() => places)]), intervals),
  );
  const watch = (theta: Float64Array): Float64Array => {
    const blocks = blocksOf(theta, intervals);
    const splines = watched.map((basis) => new RisingSpline(multiply(blocks, basis)));
    return fromUnits(
      tau.flatMap((level) => splines.map((spline) => spline.quantile(form, level))),
      units,
    );
  };
  return {
    domain: { ...scaling, kind: 'box' },
    units,
    state: { intervals, form, draws: stackRows(runs[0].draws, ...runs.slice(1).map((run) => run.draws)) },
    traces: {
      names: tau.flatMap((level) => places.map((place) => `q${level} at ${100 * place}% of the range`)),
      chains: runs.map((run) => fromRows(rowsOf(run.draws).map(watch))),
    },
    statistics: { intervals, acceptance: mean(runs.map((run) => mean(run.acceptance))) },
    tables: aic.length > 0 ? { tuning: Frame.from({ intervals: candidates, aic }) } : {},
  };
}

export function readDasGhosal(
  { intervals, form, draws }: DasGhosalState,
  z: DenseMatrix,
  tau: readonly number[],
): Reading {
  const basis = basisOf(z, intervals);
  const drawn = rowsOf(draws).map((theta) => blocksOf(theta, intervals));
  const average = { ...drawn[0], data: drawn[0].data.map((_, k) => mean(drawn.map(({ data }) => data[k]))) };
  const splines = rowsOf(basis).map((row) => new RisingSpline(multiply(average, row)));
  const levels = Float64Array.from({ length: CURVE_POINTS + 1 }, (_, k) => k / CURVE_POINTS);
  return {
    quantiles: tau.map((level) => Float64Array.from(splines, (spline) => spline.quantile(form, level))),
    curve: (i) => ({ levels, values: levels.map((level) => splines[i].quantile(form, level)) }),
    limits: (probability) => (i, k) => {
      const row = rowOf(basis, i);
      return percentiles(
        Float64Array.from(drawn, (blocks) => new RisingSpline(multiply(blocks, row)).quantile(form, tau[k])),
        probability,
      );
    },
  };
}
