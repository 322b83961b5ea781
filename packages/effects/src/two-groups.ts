// Data that a column splits in two: treated rows and controls, or the groups whose gap is decomposed.
import { counted, dropUnusedLevels, quoteName, refuseOption, suggest, TaulineError } from '@tauline/core';
import type { Context, Frame } from '@tauline/core';
import { levelList, listQuoted, namesIn, parseWithResponse, truthOf } from '@tauline/core/internal';
import { column, range } from '@tauline/numeric';
import * as v from 'valibot';
import { otherColumns, pairedDesigns, replaceDot, variablesOf, type DenseDesign } from './designs';

export const deciles = levelList([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]).help(
  'The quantile level or levels, between 0 and 1.',
);
export const groupValue = v.union([v.string(), v.number(), v.boolean()]);

interface GroupRequest {
  readonly formula: string;
  readonly weights?: string;
  readonly cluster?: string;
  readonly reference?: string | number | boolean;
  /** The column, and the option that names it. */
  readonly name: string;
  readonly option: string;
  readonly response?: 'any';
}

export interface TwoGroups {
  /** The response on an intercept and the indicator of the second group. */
  readonly design: DenseDesign;
  /** The right side of the formula. */
  readonly covariates: DenseDesign;
  readonly indicator: Float64Array;
  /** Of each group, the reference first. */
  readonly labels: readonly string[];
  readonly members: readonly Int32Array[];
}

/** The column's two values, the reference first. */
function labelsOf(data: Frame, { name, option, reference }: GroupRequest): readonly string[] {
  const { levels } = dropUnusedLevels(data.factor(name));
  if (levels.length !== 2) {
    const found = `"${name}" has ${counted(levels.length, 'value')} (${listQuoted(levels, 4)})`;
    const cure =
      levels.length > 2 ? 'Choose two with "subset", or store a column of yes and no' : 'Add the other group';
    refuseOption(option, `must name a column with two values, but ${found}. ${cure}`);
  }
  if (reference === undefined) return levels;
  // A file's "yes" and "no" are read as true and false.
  const wanted = data.column(name).kind === 'boolean' ? truthOf(String(reference)) : NaN;
  const first = levels.findIndex((level) => level === String(reference) || truthOf(level) === wanted);
  if (first < 0) refuseOption('reference', `is no value of "${name}". ${suggest(String(reference), levels)}`);
  return [levels[first], levels[1 - first]];
}

export function readGroups(data: Frame, request: GroupRequest, context: Context): TwoGroups {
  const { name, option, weights, cluster } = request;
  if (data.rowCount === 0) throw new TaulineError('no-rows', 'The data have no rows.');
  const { response, predictors: written } = parseWithResponse(request.formula);
  const predictors = replaceDot(written, () => otherColumns(data, response, [name, weights, cluster]));
  if (namesIn(variablesOf(predictors)).has(name))
    throw new TaulineError(
      'bad-formula',
      `"${name}" is the ${option}, so take it out of the formula, which lists only the covariates.`,
    );
  const labels = labelsOf(data, request);
  const isIndicator = data.column(name).kind === 'number' && labels.join() === '0,1';
  const agreed = { states: {}, levels: new Map([[quoteName(name), labels]]) };
  const own = { ...(!isIndicator && { agreed }), response: request.response ?? 'numeric', keepAliased: true } as const;
  const main = { predictors: { type: 'name', name }, request: own } as const;
  const designs = pairedDesigns(data, { response, main, side: { predictors } }, { weights, cluster }, context);
  const indicator = column(designs.main.x, 1);
  const members = [0, 1].map((group) => Int32Array.from(range(indicator.length).filter((i) => indicator[i] === group)));
  members.forEach(({ length }, group) => {
    if (length > 1) return;
    const message = `"${name}" is "${labels[group]}" in ${counted(length, 'usable row')}. Each group needs more rows.`;
    throw new TaulineError('too-few-rows', message);
  });
  return { design: designs.main, covariates: designs.side, indicator, labels, members };
}
