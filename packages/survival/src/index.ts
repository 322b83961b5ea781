import { definePlugin } from '@tauline/core';
import { survTerm } from './surv';

export { aalen, type AalenFit } from './aalen';
export { beran } from './beran';
export { censoringSurvival } from './censoring';
export { cox, exponentialHazard, type CoxFit, type HazardFit } from './cox';
export { kaplanMeier, type KaplanMeier } from './kaplan-meier';
export { logRank } from './log-rank';
export { stepAt, type SurvivalSample } from './sample';
export { quantileScores, type QuantileScores } from './scores';
export { readSurv, type SurvResponse } from './surv';
export { fromTime, timeScaleOf, toTime, type TimeScale } from './time-scale';
export { turnbull, type IntervalSample, type Turnbull } from './turnbull';

/** Adds the response `Surv(time, event, type)` to formulas. */
export const survival = definePlugin({ name: 'survival', module: import.meta.url, terms: [survTerm] });
