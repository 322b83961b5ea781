import { findSchemas } from '../design/find-schemas';
import type { Schema } from '../design/schema';
import type { Fit } from './fit';

/** What the terms of a fit's formulas learnt, such as knots and centres, for refits that must have the same columns. */
export interface Lessons {
  readonly states: Schema['states'];
  /** With `by`, those of each group, by its label. */
  readonly groups?: ReadonlyMap<string, Lessons>;
}

export function lessonsOf({ state, groups }: Fit): Lessons {
  const states = Object.assign({}, ...findSchemas(state).map((schema) => schema.states));
  const ofGroups = groups?.flatMap(({ label, fit }) => (fit ? [[label, lessonsOf(fit)] as const] : []));
  return { states, groups: ofGroups && new Map(ofGroups) };
}
