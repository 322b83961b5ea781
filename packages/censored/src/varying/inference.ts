import { defineTask, type RunContext } from '@tauline/core';
import { gather, mean, quantile, standardDeviation } from '@tauline/numeric';
import { drawWeights } from '@tauline/resample';
import { censoringWeights, type IpcwPlan } from '../ipcw';
import type { Sample } from '../sample';
import type { Point, Smoothing } from './curve';
import { Window, type Loss } from './window';

export interface Perturbation {
  readonly sample: Sample;
  readonly weighting: Pick<IpcwPlan, 'censoring' | 'floor'>;
  /** The position of each event in the sample. */
  readonly rows: Int32Array;
  readonly smoothing: Smoothing;
  readonly points: readonly number[];
  readonly curves: readonly { readonly loss: Loss; readonly curve: readonly Point[] }[];
}

/** The draws of one task share their windows and solver sessions. */
const BATCH = 20;

/** For each draw and curve, the coefficients at each point in turn. A draw's weights serve every point and curve. */
export const varyingDraws = defineTask({
  name: 'varying-coefficient-replicates',
  run(
    { sample, weighting, rows, smoothing, points, curves }: Perturbation,
    count: number,
    { runtime, random },
  ): Float64Array[][] {
    const omegas = Array.from({ length: count }, () => {
      const weights = drawWeights('multiplier', sample.y.length, random).map((value, i) => value * sample.weights[i]);
      return gather(censoringWeights({ ...sample, weights }, weighting).byRow, rows);
    });
    const terms = sample.x.cols;
    const draws = omegas.map(() => curves.map(() => new Float64Array(points.length * terms).fill(NaN)));
    curves.forEach(({ loss, curve }, c) =>
      curve.forEach(({ fit, bandwidth }, k) => {
        if (!fit) return;
        const window = new Window(smoothing.events, points[k], bandwidth, smoothing, runtime);
        try {
          omegas.forEach((omega, b) => draws[b][c].set(window.fit(loss, omega, fit.start).estimates, k * terms));
        } finally {
          window.close();
        }
      }),
    );
    return draws;
  },
});

export async function perturb(
  shared: Perturbation,
  replicates: number,
  context: RunContext,
): Promise<Float64Array[][]> {
  const counts = Array.from({ length: Math.ceil(replicates / BATCH) }, (_, k) =>
    Math.min(BATCH, replicates - k * BATCH),
  );
  return (await context.map(varyingDraws, shared, counts, 'bootstrap')).flat();
}

/**
 * Compares max |a(u)|/SE(u) with the same maximum of each draw's departure from a. `critical` is the multiple of the
 * standard error that gives a simultaneous band.
 */
export function supremumTest(
  estimates: Float64Array,
  draws: readonly Float64Array[],
  level: number,
): { statistic: number; pValue: number; critical: number } | undefined {
  const errors = estimates.map((_, k) => standardDeviation(draws.map((draw) => draw[k])));
  // A spread that is only rounding error, as with tied responses, gives no scale to compare with.
  const usable = [...errors.keys()].filter((k) => errors[k] > 1e-12 * Math.abs(estimates[k]));
  if (usable.length === 0) return undefined;
  const largest = (at: (k: number) => number): number =>
    usable.reduce((most, k) => Math.max(most, Math.abs(at(k)) / errors[k]), 0);
  const statistic = largest((k) => estimates[k]);
  const maxima = draws.map((draw) => largest((k) => draw[k] - estimates[k]));
  const pValue = (1 + maxima.filter((value) => value >= statistic).length) / (1 + draws.length);
  return { statistic, pValue, critical: quantile(maxima, level) };
}

export function centred(values: Float64Array): Float64Array {
  const centre = mean(values);
  return values.map((value) => value - centre);
}
