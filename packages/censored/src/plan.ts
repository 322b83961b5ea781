import { refuseOption } from '@tauline/core';
import { median } from '@tauline/numeric';
import { columnScalings } from '@tauline/numeric/internal';
import { MANY_ROWS } from '@tauline/survival/internal';
import { depthQuantiles, type DepthPlan } from './depth';
import { ipcw, type IpcwPlan } from './ipcw';
import { methodOf, type Options } from './options';
import { pengHuang, type PengHuangPlan } from './peng-huang';
import { portnoy, type PortnoyPlan } from './portnoy';
import { powellPath, type PowellPlan } from './powell';
import type { Prepared } from './prepare';
import { evenLevels, mergeLevels, type Path, type Sample, type Solvers, type Steps } from './sample';

/** An estimator with its tuning settled on the full data, so that every replicate uses the same. */
export type Plan = PortnoyPlan | PengHuangPlan | IpcwPlan | PowellPlan | DepthPlan;

/** Default grids refine as the data grow, but no further than this, which keeps the time linear in the rows. */
const FINEST_STEP = 0.002;

/** A level of the response as a level of the right-censored sample, or back. */
export function mirrored(level: number, sign: number): number {
  return sign > 0 ? level : Number((1 - level).toFixed(14));
}

export function estimate(sample: Sample, plan: Plan, solvers: Solvers): Steps<Path> {
  switch (plan.method) {
    case 'portnoy':
      return portnoy(sample, plan, solvers);
    case 'peng-huang':
      return pengHuang(sample, plan, solvers);
    case 'ipcw':
      return ipcw(sample, plan, solvers);
    case 'powell':
      return powellPath(sample, plan, solvers);
    case 'depth':
      return depthQuantiles(sample, plan);
  }
}

function bandwidths({ sample: { z }, covariates }: Prepared, { bandwidth, censoring }: Options): number[] {
  if (!z || censoring !== 'beran') return [];
  const numeric = covariates.flatMap(({ categorical }, j) => (categorical ? [] : [j]));
  if (bandwidth && bandwidth.length !== 1 && bandwidth.length !== numeric.length)
    refuseOption('bandwidth', `must hold one value, or one for each of the ${numeric.length} numeric covariates`);
  const usual = columnScalings(z, { divisor: 'n - 1' }).map(({ scale }) => (2 * scale) / Math.cbrt(z.rows));
  return covariates.map(({ categorical }, j) =>
    categorical ? 0 : (bandwidth?.[numeric.indexOf(j)] ?? bandwidth?.[0] ?? usual[j]),
  );
}

export function makePlan(prepared: Prepared, options: Options, seed: number): Plan {
  const { sample, sign, response, rows } = prepared;
  const { rows: n, cols } = sample.x;
  const { pathLevels: grid } = options;
  const wanted = options.tau.map((level) => mirrored(level, sign)).sort((a, b) => a - b);
  const method = methodOf(options);
  switch (method) {
    case 'portnoy': {
      const { path = 'grid' } = options;
      const step = grid
        ? median(grid.slice(1).map((level, k) => level - grid[k]))
        : Math.max(FINEST_STEP, 1 / (5 + 3 * n ** 0.4));
      if (path === 'grid' && step < 0.9999e-4)
        refuseOption('pathLevels', 'needs a spacing of at least 0.0001. For more detail use the path "exact"');
      const levels = mergeLevels(grid ?? evenLevels(step), wanted).filter((level) => level > 0);
      // The exact path starts below the level of the lightest row, which is 1/n without weights.
      const lightest = sample.weights.reduce((a, b) => Math.min(a, b)) / sample.weights.reduce((a, b) => a + b);
      const first = {
        grid: Math.min(grid?.[0] || 1 / n, step),
        levels: Math.min(levels[0], grid ? 1 : 1 / n),
        exact: Math.max(1e-8, lightest / 2),
      };
      return { method, path, step, first: first[path], grid: levels };
    }
    case 'peng-huang': {
      const lagged = options.labels === 'lagged';
      const step = Math.max(FINEST_STEP, Math.min(0.01, 0.5 / n ** 0.7));
      const levels =
        grid ?? (lagged ? evenLevels(step, 1 / n).filter((level) => level <= 1 - 1 / n) : evenLevels(step));
      return { method, lagged, grid: mergeLevels(lagged ? [] : [0], levels) };
    }
    case 'ipcw': {
      const { censoring: model = 'marginal', leftLimit = true, floor = 0, untruncated = false } = options;
      const censoring = { model, leftLimit, bandwidths: bandwidths(prepared, options), scale: response.scale };
      return { method, grid: wanted, censoring, floor, untruncated };
    }
    case 'powell': {
      const { starts = n > MANY_ROWS ? 3 : 20, maxIterations = 500 } = options;
      for (const name of ['start', 'startRows'] as const)
        if (options[name] && options[name].length !== cols)
          refuseOption(name, `must hold ${cols} values, one for each coefficient`);
      const startRows = options.startRows?.map((row) =>
        rows.includes(row - 1)
          ? rows.indexOf(row - 1)
          : refuseOption('startRows', `names row ${row}, which is not in the fit`),
      );
      const start = options.start?.map((value) => sign * value);
      const global = options.search === 'global';
      return { method, grid: wanted, global, starts, start, startRows, maxIterations, seed };
    }
    case 'depth': {
      const { search = 'updating', candidates = 500, directions } = options;
      const levels = mergeLevels(grid ?? evenLevels(0.05), wanted).filter((level) => level > 0);
      return { method, grid: levels, search, candidates, directions, seed };
    }
  }
}

/** About how long one fit of so many rows takes. The constants were measured on simulated data with 6 coefficients. */
export function secondsOf(plan: Plan, rows: number, cols: number): number {
  const cells = rows * cols;
  if (plan.method === 'depth') return 1e-5 * cells * plan.grid.length * (plan.candidates / 500);
  if (plan.method === 'powell') return 1e-6 * cells * plan.grid.length * plan.starts;
  if (plan.method === 'ipcw') return 1e-7 * cells + (plan.censoring.model === 'beran' ? 3e-9 * cells * rows : 0);
  return 1e-8 * cells * (plan.method === 'portnoy' && plan.path === 'exact' ? 3 * rows : plan.grid.length);
}
