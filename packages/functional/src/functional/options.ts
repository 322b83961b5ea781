import { described, formerName, oneOrMany, refuseOption, values, type Model, type OptionValues } from '@tauline/core';
import * as v from 'valibot';
import { SMOOTHING_HELP, SMOOTHINGS } from '../curves/smoother';
import { fitConditions, fitOptions } from '../regression/options';

export const curves = described(
  v.optional(values.table),
  'A long table of the curves, with a row for each observed point.',
  'data',
);

const compareForms = described(
  v.optional(v.boolean(), false),
  'Also fit the four ways in which an effect can vary, and tabulate their AIC.',
);

export const options = {
  formula: described(v.string(), 'The model, such as "y ~ curve(x1:x50) + s(day) + (1 | id)".', 'formula'),
  time: described(
    v.optional(v.string()),
    'The column of times, over which effects may vary and profiles are given.',
    'column',
  ),
  curves,
  id: described(v.optional(oneOrMany(v.string())), 'The columns that join the table "curves" to the data.', 'column'),
  position: described(
    v.optional(v.string()),
    'The column of positions in "curves". By default its rows are in order and evenly spaced.',
  ),
  smoothing: described(v.optional(v.picklist(SMOOTHINGS), 'face'), SMOOTHING_HELP),
  explained: described(
    v.optional(values.fraction, 0.9999),
    "The share of the curves' variance that their components must explain.",
  ),
  representation: described(
    v.optional(v.picklist(['spline', 'eigenfunction']), 'spline'),
    "What the coefficient functions are made of: penalised splines, or the curves' first eigenfunctions.",
  ),
  components: described(
    v.optional(values.whole(1)),
    'The number of eigenfunctions. By default "criterion" chooses it.',
  ),
  criterion: described(
    v.optional(v.picklist(['adjusted-bic', 'bic', 'explained'])),
    'What chooses the number of eigenfunctions: the adjusted BIC (the default), plain BIC, or "explained" alone.',
  ),
  likelihood: described(
    v.optional(v.picklist(['elf', 'laplace'])),
    'The likelihood in that BIC: ELF (the default) or asymmetric Laplace.',
  ),
  curveLevels: described(
    v.optional(values.levels, [0.2, 0.8]),
    'The levels of the pointwise quantile curves whose predictions are compared.',
    'levels',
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
