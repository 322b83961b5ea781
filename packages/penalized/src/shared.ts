import {
  coefficientRows,
  described,
  listSome,
  oneOrMany,
  suggest,
  TaulineError,
  values,
  warnOfCrossing,
} from '@tauline/core';
import type { Coefficient, Context, Design, Frame, PredictionResult, Schema, Warn } from '@tauline/core';
import { multiply, sum } from '@tauline/numeric';
import * as v from 'valibot';
import { wald } from './engine/inference';
import { support, type Scaled } from './engine/sample';

export const notNegative: v.GenericSchema<number> = v.pipe(v.number(), v.finite(), v.minValue(0));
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

export function flag(description: string, usual = false): v.OptionalSchema<v.BooleanSchema<undefined>, boolean> {
  return described(v.optional(v.boolean(), usual), description);
}

export const searchOptions = {
  folds: described(v.optional(values.whole(2), 10), 'The number of cross-validation folds.'),
  pathLength: described(v.optional(values.whole(2, 10_000), 100), 'The number of values of λ in the automatic grid.'),
  screen: described(
    v.optional(v.union([values.whole(1), v.literal('auto')])),
    'Keep only this many columns, those most correlated with the response; "auto" is n/log n. Redone in each fold.',
  ),
};

export function refuse(message: string): never {
  throw new TaulineError('bad-option', message);
}

export function screenSize(screen: number | 'auto', rows: number): number {
  return screen === 'auto' ? Math.ceil(rows / Math.log(rows + 1)) : screen;
}

/** The columns of a term such as `region`, or the one column such as `region[south]`. */
export function columnsNamed(schema: Schema, name: string, option: string): number[] {
  const term = schema.terms.find(({ label }) => label === name);
  if (term) return Array.from({ length: term.count }, (_, k) => term.start + k);
  const j = schema.names.indexOf(name, Number(schema.intercept));
  return j >= 0
    ? [j]
    : refuse(
        `The option "${option}" names "${name}", which is no covariate of the formula. ${suggest(name, schema.names)}`,
      );
}

export function checkCovariates({ names }: Design, scaled: Scaled, warn: Warn): void {
  if (scaled.cols === scaled.first)
    throw new TaulineError('bad-formula', 'The formula has no covariate to select. Add one.');
  if (scaled.rows < 2) throw new TaulineError('too-few-rows', 'Selection needs at least 2 rows, but there is 1.');
  const constant = names.filter((_, j) => scaled.factor[j] === 0).map((name) => `"${name}"`);
  if (constant.length > 0)
    warn('constant-column', `The coefficient is 0 for what does not vary: ${listSome(constant)}.`);
}

/** A vector that is mostly zeros. */
export interface Packed {
  readonly at: Int32Array;
  readonly values: Float64Array;
}

export function pack(beta: Float64Array): Packed {
  const at = Int32Array.from(support(beta));
  return { at, values: Float64Array.from(at, (j) => beta[j]) };
}

export function unpack({ at, values: entries }: Packed, length: number): Float64Array {
  const beta = new Float64Array(length);
  at.forEach((j, k) => (beta[j] = entries[k]));
  return beta;
}

/** A plane for each level. */
export interface Planes {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly coefficients: readonly Float64Array[];
}

export function planeRows(
  { schema, tau, coefficients }: Planes,
  variances: readonly (Float64Array | undefined)[] = [],
  level = 0.95,
): Coefficient[] {
  return coefficients.flatMap((beta, k) =>
    coefficientRows(schema, tau[k], (j) => ({ estimate: beta[j], ...wald(beta[j], variances[k]?.[j], level) })),
  );
}

export const sortOption = { sort: flag("Sort each row's quantiles, so that they do not cross.") };

export function finishQuantiles(
  tau: readonly number[],
  quantiles: Float64Array[],
  rows: Int32Array,
  sort: boolean,
  warn: Warn,
): PredictionResult {
  if (sort)
    rows.forEach((_, i) =>
      Float64Array.from(quantiles, (each) => each[i])
        .sort()
        .forEach((value, k) => (quantiles[k][i] = value)),
    );
  else warnOfCrossing(tau, quantiles, rows, warn);
  return { tau, quantiles, rows };
}

export function predictPlanes(
  { schema, tau, coefficients }: Planes,
  data: Frame,
  { sort }: { sort: boolean },
  context: Context,
): PredictionResult {
  const { x, rows } = context.code(data, schema, { sparse: 'auto' });
  return finishQuantiles(
    tau,
    coefficients.map((beta) => multiply(x, beta)),
    rows,
    sort,
    context.warn,
  );
}

export function warnOfSelection(variances: readonly (Float64Array | undefined)[], warn: Warn): void {
  if (variances.includes(undefined))
    warn(
      'no-inference',
      'Some standard errors are missing: the selected columns are collinear, or too many for the rows. Raise the penalty.',
    );
  if (variances.some(Boolean))
    warn(
      'conditional-inference',
      'Standard errors and intervals take the selected columns as given, and do not allow for the selection.',
    );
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
