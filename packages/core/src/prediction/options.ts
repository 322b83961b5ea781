import * as v from 'valibot';
import type { Model } from '../model';
import { described, option, type OptionSchemas } from '../options';

/** A fit takes it too, as the default of its predictions. */
export const badRows = described(
  v.optional(v.picklist(['refuse', 'missing', 'strict'])),
  'What a new row gives if it has an unseen level or lies outside the domain of a term. "refuse" stops the prediction, "missing" gives NaN for that row, and "strict" refuses missing values too. A fit keeps it as the default of its predictions, which is otherwise "refuse".',
);

/** The options that the runtime adds to every prediction. A model that declares one of these names handles it itself. */
export const sharedPredictOptions = {
  interval: described(v.optional(v.boolean(), false), 'Add standard errors and confidence limits.'),
  level: option.level,
  scale: described(
    v.optional(v.picklist(['model', 'response']), 'model'),
    'With "response", a rising transformation in the formula, such as log(y), is undone.',
  ),
  sort: described(v.optional(v.boolean(), false), "Sort each row's quantiles, so that they do not cross."),
  badRows,
};

export function predictOptionsOf({ predictOptions = {} }: Model): OptionSchemas {
  const added = Object.entries(sharedPredictOptions).filter(([name]) => !Object.hasOwn(predictOptions, name));
  return { ...predictOptions, ...Object.fromEntries(added) };
}
