// The terms that the forecaster adds. With smoothing, a lag is that value's departure from the smoothed series.
import { gather, range } from '@tauline/numeric';
import { ascending, filled } from '@tauline/numeric/internal';
import { seasonalLag } from '@tauline/resample/internal';
import { moveLags } from './formula';
import type { TermGroup } from './options';
import type { Plan } from './plan';
import { smoothedForecasts, type Smoothed } from './smoother';
import type { Source, Sources } from './sources';

export interface AddedTerm {
  readonly name: string;
  /** The user's own lags are in no group. */
  readonly group?: TermGroup;
  /** One for each target. */
  readonly values: Float64Array;
  /** A lag that is missing may be taken as no departure in a forecast, but never in a fit. */
  readonly isLag?: boolean;
}

const RECENT_LAGS = 3;
/** The weight of the latest error in the spread at a lead of 1, as in RiskMetrics. Longer leads average over more. */
const SPREAD_GAIN = 0.06;

function groupLags({ seasons }: Plan, group: 'recent' | 'seasonal', lead: number): number[] {
  const recent = range(RECENT_LAGS).map((k) => lead + k);
  if (group === 'recent') return recent;
  const [short, long] = seasons;
  const ofSeasons = seasons.flatMap((season) => [seasonalLag(season, lead), lead + season]);
  const beyond = long === undefined ? seasonalLag(short, lead) + short : seasonalLag(short, lead) + long;
  return seasons.length === 0 ? [] : ascending([...ofSeasons, beyond]);
}

/** Each lag of the response at a lead, with its group. */
export function responseLags(plan: Plan, lead: number): Map<number, TermGroup | undefined> {
  const lags = new Map<number, TermGroup | undefined>();
  for (const group of ['seasonal', 'recent'] as const)
    for (const lag of plan.groups.includes(group) ? groupLags(plan, group, lead) : []) lags.set(lag, group);
  for (const lag of moveLags(plan.lags, lead, plan.seasons).values()) lags.set(lag, undefined);
  return new Map([...lags].sort(([a], [b]) => a - b));
}

function departures({ adjusted, level }: Smoothed, lag: number, lead: number, targets: Int32Array): Float64Array {
  const values = new Float64Array(targets.length);
  for (let i = 0; i < targets.length; i++) {
    const slot = targets[i];
    values[i] = slot < lag ? NaN : adjusted[slot - lag] - level[slot - lead];
  }
  return values;
}

function calendarTerms({ waves }: Plan, clock: Int32Array, targets: Int32Array): AddedTerm[] {
  const terms = new Map<string, AddedTerm>();
  for (const { period, pairs } of waves) {
    for (let k = 1; k <= pairs && 2 * k <= period; k++) {
      const length = Number((period / k).toPrecision(6));
      // At half the period the sine is 0 throughout.
      for (const wave of 2 * k === period ? (['cos'] as const) : (['sin', 'cos'] as const)) {
        const name = `${wave}(2πt/${length})`;
        const at = (steps: number): number => Math[wave]((2 * Math.PI * k * (steps % period)) / period);
        const table = Number.isInteger(period) ? filled(period, at) : undefined;
        const values = filled(targets.length, (i) => table?.[clock[targets[i]] % period] ?? at(clock[targets[i]]));
        terms.set(name, { name, group: 'calendar', values });
      }
    }
  }
  return [...terms.values()];
}

/** A moving mean of the size of the smoother's errors at this lead, as it stands at each target's origin. */
function spreadAt(z: Float64Array, anchors: Float64Array, lead: number, targets: Int32Array): Float64Array {
  const spreads = new Float64Array(z.length);
  const gain = SPREAD_GAIN / Math.sqrt(lead);
  let spread = 0;
  let seen = 0;
  for (let slot = 0; slot < z.length; slot++) {
    const error = Math.abs(z[slot] - anchors[slot]);
    if (!Number.isNaN(error)) {
      seen++;
      spread += Math.max(gain, 1 / seen) * (error - spread);
    }
    spreads[slot] = seen > 0 ? spread : NaN;
  }
  return filled(targets.length, (i) => spreads[targets[i] - lead] ?? NaN);
}

/**
 * The smoother has already taken in a covariate's past effects. Since it is linear, that part of its forecast is the
 * effect of the covariate smoothed in the same way, and likewise for the lags.
 */
function driverTerms(source: Source, plan: Plan, lead: number, targets: Int32Array): AddedTerm[] {
  const { name, values, smoothed, isBend } = source;
  if (isBend && !plan.groups.includes('bends')) return [];
  const own: AddedTerm[] = isBend ? [{ name, group: 'bends', values: gather(values, targets) }] : [];
  if (!plan.groups.includes('history')) return own;
  const group = 'history';
  const lags = ascending([lead, ...plan.seasons.slice(0, 1).map((season) => seasonalLag(season, lead))]);
  const past = lags.map((lag): AddedTerm => {
    return { name: `past(${name}, ${lag})`, group, values: departures(smoothed, lag, lead, targets), isLag: true };
  });
  if (!plan.smoothing) return [...own, ...past];
  return [
    ...own,
    { name: `smoothed(${name})`, group, values: gather(smoothedForecasts(smoothed, lead), targets) },
    ...past,
  ];
}

/** @param anchors the smoother's forecast of each slot at this lead */
export function addedTerms(sources: Sources, anchors: Float64Array, lead: number, targets: Int32Array): AddedTerm[] {
  const { plan, response, drivers, clock } = sources;
  const { name, values, smoothed } = response;
  const has = (group: TermGroup): boolean => plan.groups.includes(group);
  const terms = [...responseLags(plan, lead)].map(([lag, group]): AddedTerm => {
    return { name: `past(${name}, ${lag})`, group, values: departures(smoothed, lag, lead, targets), isLag: true };
  });
  terms.push(...drivers.flatMap((driver) => driverTerms(driver, plan, lead, targets)));
  if (has('calendar')) terms.push(...calendarTerms(plan, clock, targets));
  if (has('level')) terms.push({ name: `smoothed(${name})`, group: 'level', values: gather(anchors, targets) });
  if (has('spread'))
    terms.push({ name: `spread(${name})`, group: 'spread', values: spreadAt(values, anchors, lead, targets) });
  return terms;
}
