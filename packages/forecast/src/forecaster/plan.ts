// All that the forecaster chooses, as plain data.
import { listSome } from '@tauline/core';
import { describeStep, type History } from '@tauline/resample/internal';
import type { OwnTerms } from './formula';
import type { TermGroup } from './options';
import type { Smoothing } from './smoother';

/** A covariate that is known ahead and stands alone in the formula, or one level of such a factor. */
export interface Driver {
  readonly column: string;
  readonly level?: string;
  /** Where its effect may bend. */
  readonly knots: readonly number[];
}

export interface Plan {
  readonly formula: string;
  readonly known: readonly string[];
  readonly seasons: readonly number[];
  readonly log: boolean;
  readonly smoothing?: Smoothing;
  readonly groups: readonly TermGroup[];
  /** The user's own, in place of the groups `recent` and `seasonal`. */
  readonly lags: readonly number[];
  /** The sines and cosines of the group `calendar`. */
  readonly waves: readonly { readonly period: number; readonly pairs: number }[];
  readonly drivers: readonly Driver[];
  readonly lower: number;
  readonly round: boolean;
}

function listed(items: readonly (string | number)[]): string {
  return items.length > 0 ? listSome(items, 24) : 'none';
}

function describeSmoothing({ seasons, trendGain }: Smoothing): string {
  const trend = trendGain === undefined ? [] : ['damped trend'];
  return ['level', ...trend, ...seasons.map((season) => `season of ${season}`)].join(', ');
}

/**
 * Each choice in words, under the name of the option that overrides it.
 * @param lags those of the response at the first horizon
 */
export function describePlan(plan: Plan, history: History, own: OwnTerms, lags: number[]): Record<string, string> {
  const waves = plan.groups.includes('calendar') ? plan.waves : [];
  const periods = listed(waves.map(({ period }) => period));
  const covariates = own.inputs.map(({ column }) => column).filter((column) => !own.responses.has(column));
  const lagged = [...new Set(covariates)].filter((column) => !own.known.has(column));
  const others = lagged.length > 0 ? ` (lagged: ${listed(lagged)})` : '';
  return {
    step: describeStep(history.timeline),
    seasons: listed(plan.seasons),
    log: String(plan.log),
    smoothing: plan.smoothing ? `true (${describeSmoothing(plan.smoothing)})` : 'false',
    termGroups: listed(plan.groups),
    lags: listed(lags),
    fourier: waves.length > 0 ? `${Math.max(...waves.map(({ pairs }) => pairs))} (for ${periods})` : '0',
    ...(covariates.length > 0 && { known: listed(plan.known) + others }),
    lower: Number.isFinite(plan.lower) ? String(plan.lower) : '-inf',
    round: String(plan.round),
  };
}
