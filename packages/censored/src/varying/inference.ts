import type { Uncertainty, Warn } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { gather, range } from '@tauline/numeric';
import { interpolate } from '@tauline/numeric/internal';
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
  readonly curves: readonly {
    readonly loss: Loss;
    readonly curve: readonly Point[];
    readonly drawn: readonly number[];
  }[];
}

/** The draws of one task share their windows and solver sessions. */
const BATCH = 20;

/** Up to this many events, each draw is fitted at every point. */
const MANY_EVENTS = 3000;
/** With more, it is fitted this share of a bandwidth apart. Points so near have a correlation of about 0.97. */
const SPACING = 1 / 6;

/** The positions of the points at which draws are fitted. They include those `at`, the ends, and the edges of any gap. */
export function drawnPoints(
  curve: readonly Point[],
  points: readonly number[],
  at: readonly number[],
  events: number,
): number[] {
  const drawn: number[] = [];
  curve.forEach(({ bandwidth }, k) => {
    const isInner = events > MANY_EVENTS && curve[k - 1]?.fit && curve[k + 1]?.fit && !at.includes(points[k]);
    if (!isInner || points[k + 1] - points[drawn[drawn.length - 1]] > SPACING * bandwidth) drawn.push(k);
  });
  return drawn;
}

/** Between the points that were drawn, a draw departs from the curve by the mixture of its departures there. */
function fillBetween(
  draw: Tabulated,
  { estimates }: Tabulated,
  points: readonly number[],
  drawn: readonly number[],
): Tabulated {
  const terms = estimates.length / points.length;
  const at = Float64Array.from(points);
  const knots = gather(at, drawn);
  for (let j = 0; j < terms && drawn.length < points.length; j++) {
    const moves = drawn.map((k) => draw.estimates[k * terms + j] - estimates[k * terms + j]);
    interpolate(knots, moves, at).forEach(
      (move, k) => (draw.estimates[k * terms + j] = estimates[k * terms + j] + move),
    );
  }
  return draw;
}

/** Each draw has every curve. Its weights serve all the points and curves. */
export const varyingDraws = defineBootstrap({
  name: 'varying-coefficient-replicates',
  batch: BATCH,
  drawBatch({ sample, weighting, rows, smoothing, points, curves }: Perturbation, tools, count): Tabulated[][] {
    const omegas = range(count).map(() =>
      gather(censoringWeights({ ...sample, weights: tools.weights() }, weighting).byRow, rows),
    );
    const byCurve = curves.map(({ loss, curve, drawn }) => {
      const fits = omegas.map(() => curve.map((): Pick<Point, 'fit'> => ({})));
      for (const k of drawn.filter((each) => curve[each].fit))
        closing(new Window(smoothing.events, points[k], curve[k].bandwidth, smoothing, tools.runtime), (window) =>
          omegas.forEach((omega, b) => (fits[b][k] = { fit: window.fit(loss, omega, curve[k].fit?.start) })),
        );
      const whole = tabulate(curve, sample.x.cols);
      return fits.map((own) => fillBetween(tabulate(own, sample.x.cols), whole, points, drawn));
    });
    return omegas.map((_, b) => byCurve.map((byDraw) => byDraw[b]));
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
