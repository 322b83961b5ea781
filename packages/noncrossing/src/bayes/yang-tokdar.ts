import { refuseOption, type Design, type RunContext } from '@tauline/core';
import { metropolis, runChains } from '@tauline/likelihood';
import { levelNames, mapDraws, poolChains } from '@tauline/likelihood/internal';
import { column, dot, extent, identity, mean, median, multiply, quantile, range, rowOf } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { fromRows, joined, quantileAt, rowsOf, sequence } from '@tauline/numeric/internal';
import { hullPoints, scaled } from '../domain';
import { fitSeparately, plainSample, residualsOf } from '../planes/sample';
import { responseUnits, standardScaling, toUnits } from '../standard';
import { degreesOfFreedom } from './base-law';
import { JointPlanes, levelGrid, type Layout } from './joint-planes';
import type { BayesOptions } from './options';
import { originalPlane, percentiles, type Posterior, type Reading } from './posterior';

export interface YangTokdarState extends Layout {
  readonly draws: DenseMatrix;
  /** The posterior mean, with a column for each level of the grid. */
  readonly planes: DenseMatrix;
}

/** Reads planes between the levels of their grid. */
function reader(grid: Float64Array, tau: readonly number[]): (planes: Float64Array) => Float64Array[] {
  if (tau[0] < grid[0] || tau[tau.length - 1] > grid[grid.length - 1])
    refuseOption('tau', `must be at least ${grid[0].toPrecision(2)} from 0 and 1 for this fit`);
  const positions = tau.map((level) => quantileAt({ levels: grid, values: [...grid.keys()] }, level));
  return (planes) =>
    positions.map((position) => {
      const l = Math.min(grid.length - 2, Math.floor(position));
      const width = planes.length / grid.length;
      return planes
        .slice(l * width, (l + 1) * width)
        .map((low, j) => low + (position - l) * (planes[(l + 1) * width + j] - low));
    });
}

export async function fitYangTokdar(
  design: Design<DenseMatrix>,
  options: BayesOptions,
  context: RunContext,
): Promise<Posterior<YangTokdarState>> {
  const { tau, family = 't', knotCount: knots = 6 } = options;
  const scaling = standardScaling(design);
  const units = responseUnits(design);
  const z = scaled(scaling, design.x);
  const y = toUnits(design.y, units);
  const layout: Layout = { grid: levelGrid(z.rows, tau), points: hullPoints(z), family, knots };
  const read = reader(layout.grid, tau);
  const model = new JointPlanes(layout);
  const likelihood = model.likelihood(z, y);
  const logDensity = (theta: Float64Array): number => {
    const prior = model.update(theta);
    return prior === -Infinity ? prior : prior + likelihood();
  };

  const [centre] = fitSeparately(context.runtime, plainSample(z, y), [0.5]);
  const sizes = residualsOf({ z, y }, centre).map(Math.abs);
  const sigma = Math.max(1e-12, (family !== 'uniform' && quantile(sizes, 0.8)) || extent(sizes)[1]);
  const anchors = knots * z.cols;
  const scales = family === 't' ? 2 : 1;
  const count = anchors + z.cols + scales;
  const covariance = identity(count);
  // The first proposals' variances are 10/n for knot values and the shape, σ²/n for the anchors, and 1/n for log σ.
  for (let j = 0; j < count; j++) column(covariance, j)[j] = 10 / z.rows;
  for (let j = anchors; j < anchors + z.cols; j++) column(covariance, j)[j] = sigma ** 2 / z.rows;
  column(covariance, anchors + z.cols)[anchors + z.cols] = 1 / z.rows;
  const own = range(z.cols).map((j) => [...sequence(knots, j * knots), anchors + j]);
  const blocks = [...own, [...sequence(z.cols, anchors)], [...sequence(scales, anchors + z.cols)], range(count)];
  const runs = await runChains(options, context, (schedule, random) => {
    const start = new Float64Array(count);
    centre.forEach((value, j) => (start[anchors + j] = value + (0.1 * sigma * random.normal()) / Math.sqrt(z.rows)));
    start[anchors + z.cols] = Math.log(sigma) + 0.3 * random.uniform();
    const tuning = { least: 6, most: 6, length: Math.ceil(Math.min(600, schedule.iterations / 8)) };
    return metropolis({ start, logDensity, blocks, covariance }, { ...schedule, tuning, acceptance: 0.15 }, random);
  });

  const draws = poolChains(runs.map((run) => run.draws));
  const total = new Float64Array(model.planes.length);
  const planesOf = (theta: Float64Array): Float64Array => {
    model.update(theta);
    model.planes.forEach((value, k) => (total[k] += value / draws.rows));
    return joined(read(model.planes).map((plane) => originalPlane(plane, scaling, units)));
  };
  const chains = runs.map((run) => mapDraws(run.draws, planesOf));
  return {
    domain: { ...scaling, kind: 'hull', points: layout.points },
    units,
    state: { ...layout, draws, planes: { rows: z.cols, cols: layout.grid.length, data: total } },
    traces: { names: levelNames(tau, design.names), chains },
    coefficient: (summaries, k, j) => summaries[k * z.cols + j],
    statistics: {
      acceptance: mean(runs.map((run) => mean(run.acceptance))),
      ...(family === 't' && { df: degreesOfFreedom(median(column(draws, count - 1))) }),
    },
  };
}

export function readYangTokdar(state: YangTokdarState, z: DenseMatrix, tau: readonly number[]): Reading {
  const { grid, planes, draws } = state;
  const read = reader(grid, tau);
  return {
    quantiles: read(planes.data).map((plane) => multiply(z, plane)),
    curve(i) {
      const row = rowOf(z, i);
      return { levels: grid, values: grid.map((_, l) => dot(row, column(planes, l))).sort() };
    },
    limits(probability) {
      const model = new JointPlanes(state);
      const drawn = rowsOf(draws).map((theta) => {
        model.update(theta);
        return read(model.planes);
      });
      const byLevel = tau.map((_, k) => fromRows(drawn.map((each) => each[k])));
      return (i, k) => percentiles(multiply(byLevel[k], rowOf(z, i)), probability);
    },
  };
}
