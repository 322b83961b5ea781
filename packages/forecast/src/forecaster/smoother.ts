// Exponential smoothing with a damped trend and any number of seasons (Winters 1960; Taylor 2003). With the one-step
// error e = z − (level + φ·trend + season), each state takes its share of what the earlier ones have left of e.
// A state that has seen k values takes at least 1/(k + 1), so it starts as a running mean and needs no fitted start.
import { mean } from '@tauline/numeric';
import { modulo } from '@tauline/resample/internal';

export interface Smoothing {
  readonly seasons: readonly number[];
  readonly levelGain: number;
  /** One for each season. */
  readonly seasonGains: readonly number[];
  /** Without it there is no trend. */
  readonly trendGain?: number;
}

/** One season's place in the calendar. */
interface Cycle {
  readonly length: number;
  readonly phases: Int32Array;
  /** For each slot the last one before it in the same phase, or −1. */
  readonly earlier: Int32Array;
}

/** The states after each slot. A missing value leaves them as they were forecast. */
export interface Smoothed {
  /** NaN until the longest season has passed once. */
  readonly level: Float64Array;
  readonly trend: Float64Array;
  readonly patterns: readonly Float64Array[];
  readonly cycles: readonly Cycle[];
  /** The values less the seasonal part that was expected of them. */
  readonly adjusted: Float64Array;
}

/** φ, the share of the trend that is left after each step. */
const DAMPING = 0.95;

/** @param clock for each slot, the steps that the local clock has advanced */
export function cyclesOf(seasons: readonly number[], clock: Int32Array): Cycle[] {
  return seasons.map((length) => {
    const phases = clock.map((steps) => modulo(steps, length));
    const latest = new Int32Array(length).fill(-1);
    const earlier = phases.map((phase, slot) => {
      const before = latest[phase];
      latest[phase] = slot;
      return before;
    });
    return { length, phases, earlier };
  });
}

/** Each phase's mean of some values, which is taken off them, and its count. */
function takePattern(values: Float64Array, { length, phases }: Cycle): Record<'effects' | 'counts', Float64Array> {
  const effects = new Float64Array(length);
  const counts = new Float64Array(length);
  for (let slot = 0; slot < values.length; slot++) {
    if (Number.isNaN(values[slot])) continue;
    const phase = phases[slot];
    counts[phase]++;
    effects[phase] += (values[slot] - effects[phase]) / counts[phase];
  }
  for (let slot = 0; slot < values.length; slot++) values[slot] -= effects[phases[slot]];
  return { effects, counts };
}

export function smooth(values: Float64Array, smoothing: Smoothing, cycles: readonly Cycle[]): Smoothed {
  const { levelGain, trendGain, seasonGains, seasons } = smoothing;
  const { length } = values;
  const start = Math.max(1, ...seasons, values.findIndex(Number.isFinite) + 1);
  const opening = values.subarray(0, start).filter(Number.isFinite);
  let level = mean(opening);
  let trend = 0;
  let seen = opening.length;
  const departures = values.slice(0, start).map((value) => value - level);
  const states = cycles.map((cycle) => takePattern(departures, cycle));
  const result = {
    level: new Float64Array(length).fill(NaN).fill(level, start - 1),
    trend: new Float64Array(length),
    patterns: cycles.map(() => new Float64Array(length)),
    adjusted: values.slice(),
    cycles,
  };
  for (let slot = 0; slot < length; slot++) {
    for (let k = 0; k < cycles.length; k++) result.adjusted[slot] -= states[k].effects[cycles[k].phases[slot]];
    trend *= DAMPING;
    level += trend;
    let error = slot < start ? NaN : result.adjusted[slot] - level;
    if (!Number.isNaN(error)) {
      seen++;
      const change = Math.max(levelGain, 1 / seen) * error;
      level += change;
      error -= change;
      if (trendGain !== undefined) trend += Math.max(trendGain, 1 / seen) * change;
    }
    for (let k = 0; k < cycles.length; k++) {
      const { effects, counts } = states[k];
      const phase = cycles[k].phases[slot];
      if (!Number.isNaN(error)) {
        counts[phase]++;
        const change = Math.max(seasonGains[k], 1 / counts[phase]) * error;
        effects[phase] += change;
        error -= change;
      }
      result.patterns[k][slot] = effects[phase];
    }
    if (slot < start) continue;
    result.level[slot] = level;
    result.trend[slot] = trend;
  }
  return result;
}

/** The values as they are, about a level of 0. */
export function unsmoothed(values: Float64Array): Smoothed {
  const zeros = new Float64Array(values.length);
  return { level: zeros, trend: zeros, patterns: [], cycles: [], adjusted: values };
}

/** The forecast of each slot from the states of `lead` slots before. */
export function smoothedForecasts({ level, trend, patterns, cycles }: Smoothed, lead: number): Float64Array {
  const reach = (DAMPING * (1 - DAMPING ** lead)) / (1 - DAMPING);
  const forecasts = new Float64Array(level.length).fill(NaN, 0, lead);
  for (let slot = lead; slot < level.length; slot++) forecasts[slot] = level[slot - lead] + reach * trend[slot - lead];
  cycles.forEach(({ earlier }, k) => {
    const pattern = patterns[k];
    for (let slot = lead; slot < level.length; slot++) {
      let source = earlier[slot];
      while (source > slot - lead) source = earlier[source];
      if (source >= 0) forecasts[slot] += pattern[source];
    }
  });
  return forecasts;
}
