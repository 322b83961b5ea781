import { oneOrMany, values, type OptionValues } from '@tauline/core';
import { choice, finite, optional, refuseOptions } from '@tauline/core/internal';
import { ARCHIMEDEAN, archimedeanCopula, elliptical, type Copula } from '@tauline/distributions/internal';
import * as v from 'valibot';
import { summaryOptions } from '../options';
import { correlationInTable, correlationMatrix, type CorrelationInput } from './correlation';

const correlation: v.GenericSchema<CorrelationInput | { data: v.InferInput<typeof values.table> }, CorrelationInput> =
  v.union([
    finite,
    v.array(v.array(finite)),
    v.pipe(
      v.strictObject({ data: values.table }),
      v.transform(({ data }) => correlationInTable(data)),
    ),
    v.record(v.string(), v.record(v.string(), finite)),
  ]);

const definition = {
  family: choice(['normal', 't', 'clayton', 'gumbel', 'frank'], 'normal').help('The copula.'),
  correlation: optional(correlation).help(
    'For normal and t: one number for every pair, a matrix, pairs by name such as {"a": {"b": 0.5}}, or {"data": TABLE}.',
  ),
  df: optional(v.pipe(finite, v.gtValue(1))).help('For t: the degrees of freedom.'),
  theta: optional(finite).help('For clayton, gumbel and frank: the parameter.'),
  kendall: optional(v.pipe(finite, v.gtValue(-1), v.ltValue(1))).help(
    "Kendall's tau, in place of correlation or theta.",
  ),
};

export const copulaOptions = {
  ...definition,
  fit: optional(v.custom<object>((input) => typeof input === 'object' && input !== null, 'must be a fit.')).help(
    'A fit of the model "copula", in place of a family and its parameters.',
    'fit',
  ),
  copulas: optional(v.record(v.string(), v.strictObject(definition))).help(
    'Several copulas to compare, by name, each with the options above.',
  ),
  columns: optional(oneOrMany(v.string())).help(
    'The names of the variables. By default those of the lines or the correlation.',
  ),
  lines: optional(v.record(v.string(), v.looseObject({}))).help(
    'Lines of business to add up, by name, each with the options of a compound total, or only a severity.',
  ),
  replicates: optional(values.whole(1, 5e7)).help('The number of draws: 100, or 100,000 with lines.'),
  at: optional(v.array(v.array(values.fraction))).help('Points at which to evaluate the copula, such as [[0.3, 0.6]].'),
  ...summaryOptions,
};

export type CopulaOptions = OptionValues<typeof copulaOptions>;

/** The copula that some options define, and its parameter if it has just one. */
export function copulaOf(
  { family, correlation, df, theta, kendall }: OptionValues<typeof definition>,
  names: readonly string[],
): { copula: Copula; parameters: Record<string, number> } {
  if ((family === 't') !== (df !== undefined))
    refuseOptions(df ? '"df" is for the family "t".' : 'The family "t" needs "df".');
  const isElliptical = family === 'normal' || family === 't';
  if (
    [correlation, theta, kendall].filter((value) => value !== undefined).length !== 1 ||
    (isElliptical ? theta : correlation) !== undefined
  )
    refuseOptions(`The family "${family}" needs either "${isElliptical ? 'correlation' : 'theta'}" or "kendall".`);
  if (isElliptical) {
    const input = correlation ?? Math.sin((Math.PI * (kendall ?? 0)) / 2);
    const parameters = { ...(typeof input === 'number' && { correlation: input }), ...(df && { df }) };
    return { copula: elliptical(correlationMatrix(input, names), df ?? Infinity), parameters };
  }
  const { neutral, invert } = ARCHIMEDEAN[family];
  const value = theta ?? invert(kendall ?? 0);
  if (value < neutral && !(family === 'frank' && names.length === 2)) {
    refuseOptions(
      `The family "${family}" has no negative dependence${family === 'frank' ? ' among more than two variables' : ''}: "${theta === undefined ? 'kendall' : 'theta'}" must be at least ${theta === undefined ? 0 : neutral}.`,
    );
  }
  return { copula: archimedeanCopula(family, value), parameters: { theta: value } };
}
