import { described, formerName, oneOrMany, refuseOption, values, type Model, type OptionValues } from '@tauline/core';
import { choice, columnName, flag, levelList, optional } from '@tauline/core/internal';
import * as v from 'valibot';
import { SMOOTHING_HELP, SMOOTHINGS } from '../curves/smoother';
import { fitConditions, fitOptions } from '../regression/options';

export const curves = optional(values.table).help(
  'A long table of the curves, with a row for each observed point.',
  'data',
);

const compareForms = flag(false).help('Also fit the four ways in which an effect can vary, and tabulate their AIC.');

export const options = {
  formula: described(v.string(), 'The model, such as "y ~ curve(x1:x50) + s(day) + (1 | id)".', 'formula'),
  time: columnName().help('The column of times, over which effects may vary and profiles are given.'),
  curves,
  id: optional(oneOrMany(v.string())).help('The columns that join the table "curves" to the data.', 'column'),
  position: optional(v.string()).help(
    'The column of positions in "curves". By default its rows are in order and evenly spaced.',
  ),
  smoothing: choice(SMOOTHINGS, 'face').help(SMOOTHING_HELP),
  explained: optional(values.fraction, 0.9999).help(
    "The share of the curves' variance that their components must explain.",
  ),
  representation: choice(['spline', 'eigenfunction'], 'spline').help(
    "What the coefficient functions are made of: penalised splines, or the curves' first eigenfunctions.",
  ),
  components: optional(values.whole(1)).help('The number of eigenfunctions. By default "criterion" chooses it.'),
  criterion: choice(['adjusted-bic', 'bic', 'explained']).help(
    'What chooses the number of eigenfunctions: the adjusted BIC (the default), plain BIC, or "explained" alone.',
  ),
  likelihood: choice(['elf', 'laplace']).help('The likelihood in that BIC: ELF (the default) or asymmetric Laplace.'),
  curveLevels: levelList([0.2, 0.8]).help(
    'The levels of the pointwise quantile curves whose predictions are compared.',
  ),
  compareForms,
  compare: formerName('compareForms', compareForms),
  ...fitOptions,
};

export const conditions: Model['conditions'] = {
  ...fitConditions,
  explained: [
    { smoothing: ['face'], components: false },
    { representation: ['eigenfunction'], components: false },
  ],
  likelihood: [{ criterion: false }, { criterion: ['adjusted-bic', 'bic'] }],
};

export type Options = OptionValues<typeof options>;

export function checkCurveOptions(given: Options): void {
  const { components, criterion, likelihood, id, position } = given;
  const first = (some: object): string | undefined =>
    Object.entries(some).find(([, value]) => value !== undefined)?.[0];
  const choice = first({ components, criterion, likelihood });
  const rule = first({ criterion, likelihood });
  const long = first({ id, position });
  if (choice && given.representation === 'spline') refuseOption(choice, 'needs the representation "eigenfunction"');
  if (rule && components) refuseOption(rule, 'has nothing to choose when "components" is given');
  if (long && !given.curves) refuseOption(long, 'needs the table "curves"');
}
