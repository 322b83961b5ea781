import { listSome, oneOrMany, suggest, TaulineError, values } from '@tauline/core';
import type { Context, Design, Fit, Frame, Warn } from '@tauline/core';
import { notNegative, optional } from '@tauline/core/internal';
import { sum } from '@tauline/numeric';
import * as v from 'valibot';
import { sampleOf, Scaled } from './engine/sample';

export const share: v.GenericSchema<number> = v.pipe(v.number(), v.minValue(0), v.maxValue(1));

/** The name of a rule, or one or more values of λ. */
export function ruleOrNumbers<const Rule extends string>(
  rules: readonly Rule[],
): v.GenericSchema<Rule | number | readonly number[], Rule | number[]> {
  const number = v.number(
    (issue) => `must be a number, a list or a rule, but is ${issue.received}. ${suggest(String(issue.input), rules)}`,
  );
  return v.union([v.picklist(rules), oneOrMany(v.pipe(number, v.finite(), v.minValue(0)))]);
}

export const adaptivePower = optional(notNegative, 1).help('The power γ of adaptive weights.');

export const searchOptions = {
  folds: optional(values.whole(2), 10).help('The number of cross-validation folds.'),
  pathLength: optional(values.whole(2, 10_000), 100).help('The number of values of λ in the automatic grid.'),
  screen: optional(v.union([values.whole(1), v.literal('auto')])).help(
    'Keep only this many columns, those most correlated with the response; "auto" is n/log n. Redone in each fold.',
  ),
};

export function screenSize(screen: number | 'auto', rows: number): number {
  return screen === 'auto' ? Math.ceil(rows / Math.log(rows + 1)) : screen;
}

export function checkCovariates({ names }: Design, scaled: Scaled, warn: Warn): void {
  if (scaled.cols === scaled.first)
    throw new TaulineError('bad-formula', 'The formula has no covariate to select. Add one.');
  if (scaled.rows < 2) throw new TaulineError('too-few-rows', 'Selection needs at least 2 rows, but there is 1.');
  const constant = names.filter((_, j) => scaled.factor[j] === 0).map((name) => `"${name}"`);
  if (constant.length > 0)
    warn('constant-column', `The coefficient is 0 for what does not vary: ${listSome(constant)}.`);
}

/** A rule that weighs a fall in the loss against the loss itself selects too little once a few rows make up most of it. */
export function warnOfSwamping(residuals: Float64Array, rule: string, cure: string, warn: Warn): void {
  const sizes = residuals.map(Math.abs).sort();
  const rest = sum(sizes.subarray(0, Math.floor(0.98 * sizes.length)));
  if (sizes.length >= 20 && rest > 0 && rest < sum(sizes) / 4)
    warn(
      'outlying-response',
      `A few far-out responses make up most of the loss, so ${rule} may select too little. ${cure}, or transform the response.`,
    );
}

/** The training rows of a fit, for its views. */
export function trainingRows({ options }: Fit, data: Frame, context: Context): { scaled: Scaled; rows: Int32Array } {
  const { formula, weights, cluster, foldColumn } = options as Record<string, string>;
  const columns = [foldColumn ?? [], (options.responses as string[]) ?? []].flat();
  const design = context.design(data, { formula, weights, cluster, columns, keepAliased: true, sparse: 'auto' });
  return { scaled: new Scaled(sampleOf(design), options.standardize !== false), rows: design.rows };
}
