/** The function that the formula applies to the time. */
export type TimeScale = 'identity' | 'log' | 'log2' | 'log10';

const UNITS = { log: 1, log2: Math.LN2, log10: Math.LN10 };

export function toTime(value: number, scale: TimeScale): number {
  return scale === 'identity' ? value : Math.exp(value * UNITS[scale]);
}

export function fromTime(time: number, scale: TimeScale): number {
  return scale === 'identity' ? time : Math[scale](Math.max(0, time));
}

/** The scale of a time's expression, such as `log(days)`. */
export function timeScaleOf(label: string): TimeScale {
  const match = /^(log|log2|log10)\((.*)\)$/.exec(label);
  let inner = match?.[2] ?? '';
  while (/\([^()]*\)/.test(inner)) inner = inner.replace(/\([^()]*\)/, '');
  // A bracket left over means two calls, as in log(a) - log(b); a comma means another base.
  return match && !/[(),]/.test(inner) ? (match[1] as TimeScale) : 'identity';
}
