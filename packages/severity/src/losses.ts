import { counted, listSome, refuseLag, TaulineError, type Context, type Design, type Frame } from '@tauline/core';
import { rowWeights, withWholeFrequencies } from '@tauline/likelihood';
import { gather, sum, type DenseMatrix } from '@tauline/numeric';
import type { SeverityOptions } from './options';

/** Each loss lies in (lower, upper], or is exact where the two are equal, and could be seen only in (seenAbove, seenUpTo]. */
export interface Losses {
  readonly design: Design<DenseMatrix>;
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly seenAbove: Float64Array;
  readonly seenUpTo: Float64Array;
  /** What stands for each loss: its value, its lower limit, or the middle of its interval. */
  readonly typical: Float64Array;
  readonly weights?: Float64Array;
  readonly frequencies?: Float64Array;
  /** Weight times frequency. */
  readonly mass: Float64Array;
  readonly count: number;
  /** The unseen losses that each left-truncated row stands for, if that is known. */
  readonly unseen?: number;
}

const LIMITS = ['leftTruncation', 'rightTruncation', 'leftCensoring', 'rightCensoring'] as const;

export function readLosses(given: Frame, options: SeverityOptions, context: Context): Losses {
  const { formula, frequency, observability, referenceLevel } = options;
  const data = withWholeFrequencies(given, options, context.warn);
  const hasResponse = !/^\s*~/.test(formula);
  const exclude = LIMITS.map((name) => options[name]).filter((limit) => typeof limit === 'string');
  const request = {
    formula,
    weights: options.weights,
    columns: frequency ? [frequency] : [],
    exclude,
    referenceLevel,
    offset: 'keep',
    response: hasResponse ? 'numeric' : 'none',
  } as const;
  const design = context.design(data, request);
  if (!design.schema.intercept)
    throw new TaulineError('bad-formula', "The family's scale is the intercept, so the formula cannot remove it.");
  const { rows, y } = design;
  const [leftTruncation, rightTruncation, leftCensoring, rightCensoring] = LIMITS.map((name) => {
    const limit = options[name];
    return typeof limit === 'string'
      ? gather(data.numbers(limit), rows)
      : new Float64Array(rows.length).fill(limit ?? NaN);
  });
  if (observability === 1)
    context.warn(
      'no-truncation',
      'An observability of 1 means that no loss is hidden, so the left truncation is ignored.',
    );
  const seenAbove = leftTruncation.map((limit) => (limit > 0 && observability !== 1 ? limit : -Infinity));
  const seenUpTo = rightTruncation.map((limit) => (Number.isNaN(limit) ? Infinity : limit));
  const [lower, upper, typical] = [0, 1, 2].map(() => new Float64Array(rows.length));
  const impossible: number[] = [];
  for (let i = 0; i < rows.length; i++) {
    const from = rightCensoring[i];
    const to = leftCensoring[i];
    if (from > to)
      throw new TaulineError(
        'bad-limits',
        `Row ${rows[i] + 1} is right-censored at ${from} and left-censored at ${to}. The right-censoring limit is the lower end of the interval.`,
      );
    const interval = from < to || !hasResponse;
    if (interval && Number.isNaN(from) && Number.isNaN(to))
      throw new TaulineError('bad-limits', `Row ${rows[i] + 1} has neither a loss nor a censoring limit.`);
    if (from === to) lower[i] = upper[i] = from;
    else if (interval || y[i] >= from || y[i] <= to) {
      lower[i] = Math.max(seenAbove[i], (interval || y[i] >= from) && from > 0 ? from : -Infinity);
      upper[i] = Math.min(seenUpTo[i], (interval || y[i] <= to) && !Number.isNaN(to) ? to : Infinity);
      if (!(lower[i] < upper[i])) lower[i] = NaN;
    } else lower[i] = upper[i] = y[i];
    if (!(upper[i] > seenAbove[i] && lower[i] <= seenUpTo[i])) impossible.push(i);
    typical[i] = lower[i] === upper[i] || upper[i] === Infinity ? lower[i] : (Math.max(0, lower[i]) + upper[i]) / 2;
    if (typical[i] === -Infinity) typical[i] = 0;
  }
  if (impossible.length > 0) {
    const dropped = new Set(impossible.map((i) => rows[i]));
    const numbers = [...dropped].map((row) => row + 1);
    const message = `${counted(dropped.size, 'row')} (${listSome(numbers, 5)}) outside the truncation limits`;
    if (dropped.size === rows.length) throw new TaulineError('bad-limits', `Nothing is left after ${message}.`);
    refuseLag(options.formula, 'rows outside the truncation');
    context.warn('rows-dropped', `Left out ${message}.`);
    return readLosses(data.take(rows.filter((row) => !dropped.has(row))), options, context);
  }
  if (upper.every((value) => value === Infinity) || lower.every((value) => value === -Infinity)) {
    throw new TaulineError(
      'all-censored',
      'Every loss is censored on the same side, so no distribution can be fitted.',
    );
  }
  if (typical.every((value) => value === typical[0]))
    throw new TaulineError('constant-response', `Every loss is ${typical[0]}, so no distribution can be fitted.`);
  const { weights, frequencies } = rowWeights(design, options);
  const mass = typical.map((_, i) => (weights?.[i] ?? 1) * (frequencies?.[i] ?? 1));
  const unseen = observability === undefined || observability === 1 ? undefined : (1 - observability) / observability;
  const count = frequencies ? sum(frequencies) : rows.length;
  return { design, lower, upper, seenAbove, seenUpTo, typical, weights, frequencies, mass, count, unseen };
}
