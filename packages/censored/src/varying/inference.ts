import type { Uncertainty, Warn } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { gather, quantile, range, standardDeviation } from '@tauline/numeric';
import { defineBootstrap, drawUncertainty } from '@tauline/resample/internal';
import { censoringWeights, type IpcwPlan } from '../ipcw';
import type { Sample } from '../sample';
import { curveParameters, tabulate, type Point, type Smoothing, type Tabulated } from './curve';
import type { VaryingState } from './predict';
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

/** Each draw has every curve. Its weights serve all the points and curves. */
export const varyingDraws = defineBootstrap({
  name: 'varying-coefficient-replicates',
  batch: BATCH,
  drawBatch({ sample, weighting, rows, smoothing, points, curves }: Perturbation, tools, count): Tabulated[][] {
    const omegas = range(count).map(() =>
      gather(censoringWeights({ ...sample, weights: tools.weights() }, weighting).byRow, rows),
    );
    const byCurve = curves.map(({ loss, curve }) =>
      curve.map(({ fit, bandwidth }, k) => {
        if (!fit) return omegas.map(() => ({}));
        return closing(new Window(smoothing.events, points[k], bandwidth, smoothing, tools.runtime), (window) =>
          omegas.map((omega) => ({ fit: window.fit(loss, omega, fit.start) })),
        );
      }),
    );
    return omegas.map((_, b) =>
      byCurve.map((byPoint) =>
        tabulate(
          byPoint.map((byDraw) => byDraw[b]),
          sample.x.cols,
        ),
      ),
    );
  },
});

/** The name of a term's coefficient at a value of the modifier. */
export function termAt(term: string, point: number): string {
  return `${term} @ ${Number(point.toPrecision(12))}`;
}

/** The curves whose parameters go together: each level's own, and then all that have no level. */
export function curveGroups({ tau, curves }: VaryingState): number[][] {
  const others = range(curves.length).slice(tau.length);
  return [...tau.map((_, k) => [k]), ...(others.length > 0 ? [others] : [])];
}

/** The draws of the whole curves, so that predictions between the points of the coefficient table have intervals too. */
export function curveUncertainty(state: VaryingState, draws: readonly Tabulated[][], warn: Warn): Uncertainty {
  const { schema, tau, points, curves } = state;
  const terms = schema.kept.map((position) => schema.names[position]);
  const namesOf = (c: number): string[] =>
    terms
      .flatMap((term) => [
        ...points.map((point) => termAt(term, point)),
        `${term} derivative @ first`,
        `${term} derivative @ last`,
      ])
      .map((name) => (c < tau.length ? name : `${curves[c].name}:${name}`));
  const levels = curveGroups(state).map((group, k) => {
    const stack = (all: readonly Tabulated[]): Float64Array =>
      Float64Array.from(group.flatMap((c) => [...curveParameters(all[c], terms.length)]));
    const own = stack(curves);
    const known = range(own.length).filter((j) => !Number.isNaN(own[j]));
    const names = group.flatMap(namesOf);
    return {
      parameters: { tau: tau.at(k), terms: known.map((j) => names[j]), estimates: gather(own, known) },
      draws: draws.map((draw) => gather(stack(draw), known)),
    };
  });
  const parameters = levels.map((level) => level.parameters);
  const byDraw = draws.map((_, b) => levels.map((level) => level.draws[b]));
  const estimates = parameters.map((level) => level.estimates);
  return { ...drawUncertainty(byDraw, { estimates, interval: 'normal' }, warn), parameters };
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
