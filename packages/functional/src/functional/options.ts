import { described, formerName, oneOrMany, values, type Model, type OptionValues } from '@tauline/core';
import { choice, columnName, flag, levelList, optional, requirementsOf } from '@tauline/core/internal';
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
  const need = requirementsOf(given);
  need(
    given.representation !== 'spline',
    'the representation "eigenfunction"',
    'components',
    'criterion',
    'likelihood',
  );
  need(!given.components, 'a number to choose, but "components" is given', 'criterion', 'likelihood');
  need(given.curves, 'the table "curves"', 'id', 'position');
}
