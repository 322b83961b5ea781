// What a backtest asks of a model. An origin is named by its last known slot, and a lead is a number of steps after that.
import type { RunContext } from '@tauline/core';
import type { Series } from '../series/series';

/** The name of the list of forecasters among a runtime's extensions. */
export const FORECASTERS = 'forecasters';

export interface Schedule {
  readonly tau: readonly number[];
  /** The lead of each horizon, in ascending order. */
  readonly leads: readonly number[];
  /** The first origin, and their number. */
  readonly first: number;
  readonly origins: number;
  /** The number of origins that one fit serves. Without it the forecaster chooses. */
  readonly refitEvery?: number;
  /** The most rows that a fit takes. */
  readonly window?: number;
}

/** Quantiles of the response, by horizon, then level, then origin. NaN marks an origin that has none. */
export type Forecasts = readonly (readonly Float64Array[])[];

export interface Rolled {
  readonly forecasts: Forecasts;
  readonly refitEvery: number;
  /** The first slot whose response the model could learn from, if lags keep it from the earlier ones. */
  readonly trainedFrom?: number;
  /** What the model chose at the first origin, each choice by the name of the option that overrides it. */
  readonly choices?: Readonly<Record<string, string>>;
}

/** Rolls the model of this name through a series. No forecast may depend on a response after its origin. */
export interface Forecaster {
  readonly name: string;
  roll(
    series: Series,
    options: Readonly<Record<string, unknown>>,
    schedule: Schedule,
    context: RunContext,
  ): Promise<Rolled>;
}

/** The origins at which the model is fitted. */
export function refitOrigins({ first, origins }: Schedule, refitEvery: number): number[] {
  return Array.from({ length: Math.ceil(origins / refitEvery) }, (_, k) => first + k * refitEvery);
}

/** An array for each level, with no forecast in it yet. */
export function noForecasts(levels: number, origins: number): Float64Array[] {
  return Array.from({ length: levels }, () => new Float64Array(origins).fill(NaN));
}
