// Das and Ghosal (2018). On the unit box, Q(τ|x) = Σⱼ Σₖ αⱼₖ·Bₖ(x)·Bⱼ(τ) with quadratic splines, and each block αₖ rises
// from 0 to 1 by steps that are uniform on the simplex. The parameters are the α between the ends.
import { Frame, TaulineError, type Design, type DrawUncertainty, type RunContext } from '@tauline/core';
import { metropolis, runChains, type Target } from '@tauline/likelihood';
import { chainUncertainty, mapDraws, poolChains } from '@tauline/likelihood/internal';
import { fromColumns, identity, mean, multiply, quantile, rowOf, sum, toSparse } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { argMin, columnsOf, evenly, rowsOf, scaleMatrix } from '@tauline/numeric/internal';
import { observedScaling, scaled } from '../domain';
import { splineBasis } from '../planes/spline';
import { fromUnits, rangeUnits, toUnits } from '../standard';
import type { BayesOptions } from './options';
import { columnMeans, percentiles, type Posterior, type Reading } from './posterior';

interface Shape {
  readonly intervals: number;
  readonly form: 'quantile' | 'cdf';
}

export interface DasGhosalState extends Shape {
  /** The posterior mean of the α. */
  readonly alphas: Float64Array;
}

const MOST_PARAMETERS = 2000;
const MOST_BY_DEFAULT = 400;
const CURVE_POINTS = 400;

function basisOf(z: DenseMatrix, intervals: number): DenseMatrix {
  const knots = Float64Array.from({ length: intervals + 5 }, (_, k) => Math.min(1, Math.max(0, (k - 2) / intervals)));
  return splineBasis({ knots, degree: 2 }, z);
}

/** A column of coefficients for each block. */
function blocksOf(theta: Float64Array, intervals: number): DenseMatrix {
  const inner = columnsOf({ rows: intervals, cols: theta.length / intervals, data: theta });
  const blocks = inner.map((block) => [0, ...block, 1]);
  return fromColumns(intervals + 2, blocks);
}

/** A rising quadratic spline from [0, 1] onto [0, 1]. Each call leaves the interval and slope of the point it found. */
class RisingSpline {
  slope = NaN;
  cell = 0;

  constructor(readonly coefficients: Float64Array) {}

  #atKnot(l: number): number {
    const c = this.coefficients;
    if (l === 0) return 0;
    return l === c.length - 2 ? 1 : (c[l] + c[l + 1]) / 2;
  }

  value(u: number): number {
    const intervals = this.coefficients.length - 2;
    const l = Math.min(intervals - 1, Math.floor(u * intervals));
    const start = this.#atKnot(l);
    const s = u * intervals - l;
    const linear = 2 * (this.coefficients[l + 1] - start);
    const square = this.#atKnot(l + 1) - start - linear;
    this.cell = l;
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
    this.cell = l;
    this.slope = intervals * root;
    return (l + (value > start ? (2 * (value - start)) / (linear + root) : 0)) / intervals;
  }

  quantile(form: Shape['form'], tau: number): number {
    return form === 'cdf' ? this.inverse(tau) : this.value(tau);
  }

  density(form: Shape['form'], y: number): number {
    if (form === 'cdf') this.value(y);
    else this.inverse(y);
    return form === 'cdf' ? this.slope : 1 / this.slope;
  }
}

/**
 * The likelihood to a `power`, on the ordered α. They move one at a time: each reaches only the rows in its block's
 * support, and of those only the ones in three intervals.
 */
function posterior(
  z: DenseMatrix,
  y: Float64Array,
  { intervals, form }: Shape,
  power = 1,
): Target & { best(): number } {
  const { cols, colStart, rowIndex, values } = toSparse(basisOf(z, intervals));
  // Every block starts at the pooled distribution. A spline's coefficients are near its values at the intervals' middles.
  const pooled = Float64Array.from({ length: intervals }, (_, j) => {
    const u = (j + 0.5) / intervals;
    return 0.05 * u + 0.95 * (form === 'cdf' ? mean(y.map((value) => Number(value <= u))) : quantile(y, u));
  });
  const alphas = new Float64Array(cols * intervals).map((_, k) => pooled[k % intervals]);
  const splines = Array.from(y, () => new RisingSpline(Float64Array.of(0, ...pooled, 1)));
  const densities = y.map((value, i) => splines[i].density(form, value));
  const cells = Int32Array.from(splines, ({ cell }) => cell);
  const touched = new Int32Array(y.length);
  const trialDensities = new Float64Array(y.length);
  const held = { likelihood: sum(densities.map(Math.log)), best: -Infinity };
  const trial = { likelihood: held.likelihood, change: 0, count: 0 };
  return {
    start: alphas.slice(),
    blocks: Array.from(alphas, (_, k) => [k]),
    covariance: scaleMatrix(identity(alphas.length), 1 / (4 * intervals) ** 2 / power),
    best: () => held.best,
    logDensity(theta, k) {
      if (k < 0) return power * held.likelihood;
      const block = Math.floor(k / intervals);
      const j = (k % intervals) + 1;
      if (!(theta[k] > (j > 1 ? theta[k - 1] : 0) && theta[k] < (j < intervals ? theta[k + 1] : 1))) return -Infinity;
      const change = theta[k] - alphas[k];
      let likelihood = held.likelihood;
      let count = 0;
      for (let e = colStart[block]; e < colStart[block + 1]; e++) {
        const i = rowIndex[e];
        if (cells[i] > j || cells[i] < j - 2) continue;
        const { coefficients } = splines[i];
        const old = coefficients[j];
        coefficients[j] += values[e] * change;
        trialDensities[i] = splines[i].density(form, y[i]);
        coefficients[j] = old;
        likelihood += Math.log(trialDensities[i] / densities[i]);
        touched[count++] = i;
      }
      trial.likelihood = likelihood;
      trial.change = change;
      trial.count = count;
      return Number.isFinite(likelihood) ? power * likelihood : -Infinity;
    },
    accept(k) {
      held.likelihood = trial.likelihood;
      held.best = Math.max(held.best, held.likelihood);
      if (k < 0) return;
      const block = Math.floor(k / intervals);
      const j = (k % intervals) + 1;
      alphas[k] += trial.change;
      for (let e = colStart[block]; e < colStart[block + 1]; e++)
        splines[rowIndex[e]].coefficients[j] += values[e] * trial.change;
      for (let t = 0; t < trial.count; t++) {
        densities[touched[t]] = trialDensities[touched[t]];
        cells[touched[t]] = splines[touched[t]].cell;
      }
    },
  };
}

export function alphaUncertainty(chains: readonly DenseMatrix[], alphas: Float64Array): DrawUncertainty {
  const terms = Array.from(alphas, (_, j) => `spline[${j + 1}]`);
  return { ...chainUncertainty(chains), parameters: [{ terms, estimates: alphas }] };
}

export async function fitDasGhosal(
  design: Design<DenseMatrix>,
  options: BayesOptions,
  context: RunContext,
): Promise<Posterior<DasGhosalState>> {
  const { tau, form = 'quantile' } = options;
  const scaling = observedScaling(design);
  const units = rangeUnits(design, context.warn);
  const z = scaled(scaling, design.x);
  const y = toUnits(design.y, units);
  const size = (intervals: number): number => intervals * (intervals + 2) ** (z.cols - 1);
  const candidates =
    options.segments ?? [3, 4, 5, 6, 7, 8, 9, 10].filter((count) => count === 3 || size(count) <= MOST_BY_DEFAULT);
  const largest = Math.max(...candidates);
  if (size(largest) > MOST_PARAMETERS)
    throw new TaulineError(
      'too-large',
      `${z.cols - 1} covariates with ${largest} segments make ${size(largest)} parameters, and the limit is ${MOST_PARAMETERS}. Use fewer covariates, or lower "segments".`,
    );

  const aic: number[] = [];
  for (const intervals of candidates.length > 1 ? candidates : []) {
    // A chain on a high power of the likelihood climbs to near its maximum.
    const target = posterior(z, y, { intervals, form }, 30);
    const tuning = { least: 6, most: 6, length: 40 };
    await metropolis(
      target,
      { iterations: 100, burnIn: 0, thin: 100, tuning, checkpoint: context.checkpoint },
      context.random(),
    );
    aic.push(2 * (size(intervals) - target.best() + z.rows * Math.log(units.spread)));
  }
  const intervals = candidates[Math.max(0, argMin(aic))];
  const runs = await runChains(options, context, (schedule, random) => {
    const tuning = { least: 4, most: 4, length: Math.ceil(Math.min(100, schedule.iterations / 8)) };
    return metropolis(posterior(z, y, { intervals, form }), { ...schedule, tuning }, random);
  });

  const places = z.cols > 1 ? [0.25, 0.5, 0.75] : [0.5];
  const watched = rowsOf(
    basisOf(fromColumns(places.length, [places.map(() => 1), ...scaling.names.map(() => places)]), intervals),
  );
  const watch = (theta: Float64Array): Float64Array => {
    const blocks = blocksOf(theta, intervals);
    const splines = watched.map((basis) => new RisingSpline(multiply(blocks, basis)));
    const quantiles = tau.flatMap((level) => splines.map((spline) => spline.quantile(form, level)));
    return fromUnits(quantiles, units);
  };
  const chains = runs.map((run) => run.draws);
  const alphas = columnMeans(poolChains(chains));
  return {
    domain: { ...scaling, kind: 'box' },
    units,
    state: { intervals, form, alphas },
    uncertainty: alphaUncertainty(chains, alphas),
    traces: {
      names: tau.flatMap((level) => places.map((place) => `q${level} at ${100 * place}% of the range`)),
      chains: chains.map((draws) => mapDraws(draws, watch)),
    },
    statistics: { segments: intervals, acceptance: mean(runs.map((run) => mean(run.acceptance))) },
    tables: aic.length > 0 ? { tuning: Frame.from({ segments: candidates, aic, intervals: candidates }) } : {},
  };
}

export function readDasGhosal(
  { intervals, form, alphas }: DasGhosalState,
  z: DenseMatrix,
  tau: readonly number[],
  draws?: DenseMatrix | null,
): Reading {
  const basis = basisOf(z, intervals);
  const average = blocksOf(alphas, intervals);
  const splines = rowsOf(basis).map((row) => new RisingSpline(multiply(average, row)));
  const levels = evenly(0, 1, CURVE_POINTS + 1);
  return {
    quantiles: tau.map((level) => Float64Array.from(splines, (spline) => spline.quantile(form, level))),
    curve: (i) => ({ levels, values: levels.map((level) => splines[i].quantile(form, level)) }),
    limits(probability) {
      const drawn = draws ? columnsOf(draws).map((draw) => blocksOf(draw, intervals)) : [];
      return (i, k) => {
        const row = rowOf(basis, i);
        const quantiles = Float64Array.from(drawn, (blocks) =>
          new RisingSpline(multiply(blocks, row)).quantile(form, tau[k]),
        );
        return percentiles(quantiles, probability);
      };
    },
  };
}
