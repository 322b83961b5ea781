import { findSchemas } from '../design/find-schemas';
import type { Design } from '../design/design';
import type { Schema } from '../design/schema';
import type { Frame } from '../frame/frame';
import type { FitResult } from '../model';
import type { Fit } from './fit';

/** What the checks of a fit's inference read. */
export interface Evidence extends Pick<FitResult<unknown>, 'robustTo'> {
  readonly design?: Design;
  readonly data: Frame;
}

/** What the terms of a fit's formulas learnt, such as knots and centres, for refits that must have the same columns. */
export interface Lessons {
  readonly states: Schema['states'];
  /** What the model itself holds fixed, under its name. */
  readonly held?: Readonly<Record<string, unknown>>;
  /** Receives the evidence of each fit, under its coefficients, for a caller that will give it an uncertainty. */
  readonly evidence?: Map<unknown, Evidence>;
  /** With `by`, those of each group, by its label. */
  readonly groups?: ReadonlyMap<string, Lessons>;
}

export function lessonsOf(whole: Fit): Lessons {
  const { state, groups, model, runtime } = whole;
  const held = groups ? undefined : { [model]: runtime.model(model).hold?.(whole) };
  const states = Object.assign({}, ...findSchemas(state).map((schema) => schema.states));
  const ofGroups = groups?.flatMap(({ label, fit }) => (fit ? [[label, lessonsOf(fit)] as const] : []));
  return { states, held, groups: ofGroups && new Map(ofGroups) };
}
