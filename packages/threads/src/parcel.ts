// Plain data with frames in it, in a form that survives being sent to another thread.
import { Frame, type Column } from '@tauline/core';
import { isRecord } from './share';

const FRAME = '$tauline-frame';

/** Applies a change to each item of a list, a map or a record. Anything else stays as it is. */
function within(value: unknown, change: (item: unknown) => unknown): unknown {
  if (Array.isArray(value)) return value.map(change);
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [key, change(item)]));
  return isRecord(value) ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, change(item)])) : value;
}

export function pack(value: unknown): unknown {
  return value instanceof Frame ? { [FRAME]: value.toColumns() } : within(value, pack);
}

export function unpack(value: unknown): unknown {
  return isRecord(value) && FRAME in value ? Frame.from(value[FRAME] as Map<string, Column>) : within(value, unpack);
}
