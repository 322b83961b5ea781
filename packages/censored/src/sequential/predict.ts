import { listSome, warnOfCrossing } from '@tauline/core';
import type { Context, Frame, OptionValues, PredictionResult, Schema } from '@tauline/core';
import { choice, deparse, parseExpression, parseFormula, planeValues, type Expression } from '@tauline/core/internal';
import { scaleRows, zeros, type DenseMatrix } from '@tauline/numeric';
import { GAPS } from './describe';
import type { Options } from './options';

export interface SequentialState {
  readonly schemas: readonly Schema[];
  readonly tau: readonly number[];
  /** By gap, and then by level. */
  readonly estimates: readonly (readonly (Float64Array | null)[])[];
}

export const predictOptions = {
  gap: choice(GAPS, 'second').help('The gap whose length to predict.'),
};

export function predict(
  { schemas, tau, estimates }: SequentialState,
  data: Frame,
  { gap }: OptionValues<typeof predictOptions>,
  context: Context,
): PredictionResult {
  const g = GAPS.indexOf(gap);
  const { x, rows } = context.code(data, schemas[g]);
  const quantiles = estimates[g].map((b) => planeValues(x, b).map(Math.exp));
  const lost = tau.filter((_, k) => !estimates[g][k]);
  if (lost.length > 0) context.warn('not-estimable', `The ${gap} gap has no estimate at tau = ${listSome(lost)}.`);
  warnOfCrossing(tau, quantiles, rows, context.warn);

  // With q = exp(x'β), the derivative is q·x in this gap's coefficients and 0 in the other's.
  const gradientAt = (k: number): DenseMatrix => {
    const [first, second] = estimates.map((byLevel) => byLevel[k]?.length ?? 0);
    const gradient = zeros(x.rows, first + second);
    gradient.data.set(scaleRows(x, quantiles[k]).data, g * first * x.rows);
    return gradient;
  };
  const gradients = (): Record<string, DenseMatrix> =>
    Object.fromEntries(tau.flatMap((level, k) => (estimates[g][k] ? [[`q${level}`, gradientAt(k)]] : [])));
  return { tau, rows, quantiles, gradients, logLinear: true };
}

/** The time within a response, and the response with another time in its place. */
function splitResponse(formula: string): { time: Expression; withTime(time: Expression): Expression } {
  const response = parseFormula(formula).response as Expression;
  if (response.type !== 'call' || response.name !== 'Surv') return { time: response, withTime: (time) => time };
  const { args } = response;
  const named = args.findIndex(({ name }) => name === 'time');
  const place = named < 0 ? args.findIndex(({ name }) => !name) : named;
  return {
    time: args[place].value,
    withTime: (value) => ({ ...response, args: args.with(place, { ...args[place], value }) }),
  };
}

/** The observed length of the gap that is predicted. On the calendar clock the second is a difference of two times. */
export function responseOf(
  { formula, secondFormula, clock }: Options,
  { gap }: Partial<OptionValues<typeof predictOptions>>,
): string {
  const first = splitResponse(formula);
  const second = splitResponse(secondFormula);
  if (gap === 'first') return deparse(first.withTime(first.time));
  if (clock === 'gap') return deparse(second.withTime(second.time));
  return deparse(second.withTime(parseExpression(`(${deparse(second.time)}) - (${deparse(first.time)})`)));
}
