import { described, formulaColumns, oneOrMany, option, refuseOption, TaulineError, values } from '@tauline/core';
import type { Context, Design, Frame, OptionValues } from '@tauline/core';
import { choice, finite, optional } from '@tauline/core/internal';
import { gather, type DenseMatrix } from '@tauline/numeric';
import { ascending } from '@tauline/numeric/internal';
import * as v from 'valibot';
import { inferenceOptions, whitenedRows } from '../linear-fit';
import { clusterOption, groupSubjects, timeOption } from '../subjects';
import type { Outcomes } from './estimate';
import { buildSpells, describeVisits, suppliedColumns, type VisitModel } from './intensity';

const numberOrColumn = v.optional(v.union([finite, v.string()]));

export const schemas = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  cluster: clusterOption,
  time: timeOption,
  followUp: described(
    numberOrColumn,
    "The time at which each subject's follow-up ends: a column or a number.",
    'column',
  ),
  leftCensoring: described(numberOrColumn, 'The lower detection limit: a number or a column.', 'column'),
  rightCensoring: described(numberOrColumn, 'The upper detection limit: a number or a column.', 'column'),
  method: choice(['weighted', 'naive'], 'weighted').help(
    'Weight by the inverse intensity of visits, or take the visits as they come.',
  ),
  visitFormula: optional(oneOrMany(v.string())).help(
    'What drives visits: lastOutcome (unless told), firstOutcome, period, and columns as at the previous visit. Further formulas are compared with the first.',
    'formula',
  ),
  periods: optional(oneOrMany(finite)).help('The times that divide follow-up into the levels of period.'),
  visitModel: choice(['intensity', 'rate']).help(
    'The rate model has the same estimates as the intensity model, with standard errors that are robust by subject.',
  ),
  trim: optional(values.fraction).help('The share of the largest follow-up weights to cap.'),
  starts: optional(values.whole(1, 1e4), 5).help('The number of starts; all but the first are random.'),
  inference: choice(['corrected-sandwich', 'sandwich', 'bootstrap', 'none'], 'corrected-sandwich').help(
    'A sandwich with corrections for a small sample, the sample-based sandwich, or a bootstrap of subjects that refits the visit model too.',
  ),
  ...inferenceOptions,
};
export type Options = OptionValues<typeof schemas>;

export interface Prepared {
  readonly design: Design<DenseMatrix>;
  /** Grouped by subject, with orthonormal columns. */
  readonly outcomes: Outcomes;
  readonly back: DenseMatrix;
  /** The position of each outcome in the data. */
  readonly rows: Int32Array;
  readonly formulas: readonly string[];
  /** One for each formula; none for the naive fit, or if nobody returns. */
  readonly models: readonly VisitModel[];
}

export function prepare(data: Frame, options: Options, context: Context): Prepared {
  const { formula, cluster, time, followUp, method, visitFormula: formulas = ['~ lastOutcome'] } = options;
  for (const name of ['visitFormula', 'periods', 'visitModel', 'trim'] as const)
    if (method === 'naive' && options[name]) refuseOption(name, 'has no effect on the method "naive"');
  if (options.test && options.inference === 'none') refuseOption('test', 'needs an "inference" other than "none"');
  if (method === 'weighted' && followUp === undefined)
    refuseOption(
      'followUp',
      'is required: give a column, or the end of the study. The last visit would bias the weights',
    );
  const cuts = ascending(options.periods ?? []);
  const columns = [
    ...[time, followUp, options.leftCensoring, options.rightCensoring].filter((name) => typeof name === 'string'),
    ...formulas.flatMap((text) => formulaColumns(text)).filter((name) => !suppliedColumns(cuts).includes(name)),
  ];
  const design = context.design(data, { formula, weights: options.weights, cluster, columns });
  const subjects = groupSubjects(design, time);
  const { order, starts } = subjects;
  const rows = order.map((i) => design.rows[i]);
  const read = (source: number | string): Float64Array =>
    typeof source === 'string'
      ? gather(design.data.numbers(source), order)
      : new Float64Array(order.length).fill(source);
  const lower = read(options.leftCensoring ?? -Infinity);
  const upper = read(options.rightCensoring ?? Infinity);
  const times = read(time);
  const { x, y, weights, back } = whitenedRows(design, order);
  y.forEach((value, i) => {
    if (lower[i] < upper[i] && value >= lower[i] && value <= upper[i]) return;
    throw new TaulineError(
      'bad-limit',
      `"${design.schema.response}" is ${value} in row ${rows[i] + 1}, where the limits are ${lower[i]} and ${upper[i]}. The lower limit must be below the upper, and a censored value must equal its limit.`,
    );
  });

  let models: VisitModel[] = [];
  if (method === 'weighted' && followUp !== undefined) {
    const ends = read(followUp);
    for (let s = 1; s < starts.length; s++) {
      for (let i = starts[s - 1]; i < starts[s]; i++) {
        if (ends[i] !== ends[starts[s - 1]])
          throw new TaulineError('bad-time', `"${followUp}" changes within the subject of row ${rows[i] + 1}.`);
        if (times[i] > ends[i])
          throw new TaulineError(
            'bad-time',
            `The visit in row ${rows[i] + 1} is at ${times[i]}, after follow-up ends at ${ends[i]}. Check "followUp".`,
          );
      }
    }
    const spells = buildSpells(times, ends, starts, cuts);
    if (spells.event.includes(1))
      models = formulas.map((text) => describeVisits(text, spells, design, subjects, cuts, context));
    else context.warn('no-visits', 'No subject has a second visit, so all weights are 1.');
  }
  return { design, outcomes: { x, y, weights, lower, upper, starts }, back, rows, formulas, models };
}
