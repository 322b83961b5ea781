import type { RunContext } from '@tauline/core';
import { checkLoss, dot, range } from '@tauline/numeric';
import { Fitter, type Solved } from '../engine/fitter';
import { pivotQuantile } from '../engine/pivot';
import { argMin, filled, logGrid, type Scaled } from '../engine/sample';
import { Stack } from '../engine/stack';
import { refuse } from '../shared';
import { Contrasts } from './contrasts';
import type { Options } from './options';

export interface Setting {
  /** Centred, and never rescaled: that would change the zero sum. */
  readonly scaled: Scaled;
  readonly parts: readonly number[];
  readonly ordinary: readonly number[];
  readonly reference?: number;
  readonly subjects: number;
}

export interface Candidate {
  readonly lambda: number;
  readonly gic: number;
  readonly selected: readonly number[];
  readonly fits: readonly {
    readonly beta: Float64Array;
    readonly residuals: Float64Array;
    readonly objective: number;
  }[];
}

/** The fit at τₖ holds on (τₖ₋₁, τₖ], so these are the weights of an integral over the levels. */
export function widths(tau: readonly number[]): number[] {
  return tau.map((level, k) => (tau.length === 1 ? 1 : level - (tau[k - 1] ?? level)));
}

function gridOf({ lambda, pathLength }: Options, rows: number, top: () => number): number[] {
  if (lambda === 'gic') return [...new Set(logGrid(top(), 1e-3, pathLength))];
  if (lambda !== 'gic-fixed-grid') return [...new Set(lambda)].sort((a, b) => b - a);
  const count = Math.max(2, Math.round(rows / 4));
  return range(count).map((k) => (rows / 15) * (1 - (0.9 * k) / (count - 1)));
}

/** The globally adaptive lasso of Zheng, Peng and He (2015), under the zero sum of Ma et al. (2023), at each λ. */
export async function search(
  setting: Setting,
  tau: readonly number[],
  options: Options,
  context: RunContext,
): Promise<{ curve: Omit<Candidate, 'fits'>[]; best: Candidate }> {
  const { scaled, parts, ordinary, reference, subjects } = setting;
  const { method, adaptiveWeights: rule, maxSelected = Infinity } = options;
  const { rows, cols, y, weights, size } = scaled;
  const zeroSum = method === 'zero-sum' || method === 'reference' ? new Set(parts) : undefined;
  const fitter = new Fitter(context.runtime, new Stack(scaled, [0.5]), { zeroSum });
  const solve = (k: number, cost: (j: number) => number): Solved => {
    const l1 = filled(cols, () => Infinity);
    for (const j of ordinary) l1[j] = 0;
    for (const j of parts) l1[j] = size[j] === 0 ? Infinity : j === reference ? 0 : cost(j);
    fitter.data = { y, weights, rowTau: filled(rows, () => tau[k]) };
    return fitter.solve({ l1 });
  };
  try {
    let omega = tau.map(() => filled(cols, () => 1));
    if (rule !== 'none') {
      const pivot = options.pivotFactor * pivotQuantile(scaled, tau, context.random(), { columns: parts, draws: 500 });
      const pilots = tau.map((level, k) =>
        solve(k, (j) => pivot * Math.sqrt(level * (1 - level)) * size[j]).beta.map(Math.abs),
      );
      const across = (j: number): number[] => pilots.map((each) => each[j]);
      const common = filled(
        cols,
        (j) => 1 / (rule === 'integral' ? dot(widths(tau), across(j)) : Math.max(...across(j))),
      );
      omega = pilots.map((each) => (rule === 'pointwise' ? each.map((value) => 1 / value) : common));
    }
    const top = (): number =>
      rows *
      Math.max(
        ...tau.map((_, k) => {
          const { scores } = solve(k, () => Infinity);
          return parts.reduce((most, j) => Math.max(most, Math.abs(scores[j]) / omega[k][j]), 0);
        }),
      );
    const price = (options.sizePrice * Math.max(0, Math.log(Math.log(subjects))) * Math.log(parts.length)) / subjects;
    const at = (lambda: number, removed: ReadonlySet<number> = new Set()): Candidate => {
      const cost = (k: number, j: number): number =>
        omega[k][j] === Infinity || removed.has(j) ? Infinity : (lambda * omega[k][j]) / rows;
      const fits = tau.map((_, k) => {
        const { beta, residuals, loss } = solve(k, (j) => cost(k, j));
        return {
          beta,
          residuals,
          objective:
            rows *
            parts.reduce((total, j) => total + (beta[j] && j !== reference ? cost(k, j) * Math.abs(beta[j]) : 0), loss),
        };
      });
      const selected = parts.filter((j) => fits.some(({ beta }) => beta[j] !== 0));
      const slight = selected.filter(
        (j) => j !== reference && fits.every(({ beta }) => Math.abs(beta[j]) < options.threshold),
      );
      if (slight.length > 0) return at(lambda, new Set([...removed, ...slight]));
      const model = method === 'tune-on-refit' ? new Contrasts(scaled, ordinary, selected, true) : undefined;
      const logLosses = tau.map((level, k) =>
        Math.log(
          Math.max(
            Number.MIN_VALUE,
            checkLoss((model?.fit(context.runtime, level) ?? fits[k]).residuals, level) / subjects,
          ),
        ),
      );
      const free = Math.max(0, selected.length - Number(method !== 'unconstrained'));
      return { lambda, selected, fits, gic: dot(widths(tau), logLosses) + free * price };
    };
    const curve: Omit<Candidate, 'fits'>[] = [];
    let best: Candidate | undefined;
    for (const lambda of gridOf(options, rows, top)) {
      const candidate = at(lambda);
      if (candidate.selected.length > maxSelected) break;
      curve.push({ lambda, gic: candidate.gic, selected: candidate.selected });
      if (argMin(curve.map(({ gic }) => gic)) === curve.length - 1) best = candidate;
      await context.checkpoint();
    }
    return {
      curve,
      best:
        best ?? refuse(`Even the largest "lambda" selects more than ${maxSelected} parts. Raise it, or "maxSelected".`),
    };
  } finally {
    fitter.close();
  }
}
