// What the models with one coefficient vector for each level share: their state, tables and predictions.
import { coefficientRows, listSome, oneOrMany, option, parseLinearRelations, refuseOption } from '@tauline/core';
import type { Coefficient, Context, DenseMatrix, Design, FitResult, Frame, OptionValues } from '@tauline/core';
import type { PredictionResult, Schema, Uncertainty } from '@tauline/core';
import { Estimates, linearQuantiles, optional, tablesOf } from '@tauline/core/internal';
import { covarianceCells, referTest, waldStatistic } from '@tauline/inference/internal';
import { dot, fromColumns, gram, transpose, whiten } from '@tauline/numeric';
import { takeWeighted } from '@tauline/numeric/internal';
import { waldAt } from '@tauline/numeric/special';
import * as v from 'valibot';

export interface LinearState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly estimates: readonly (Float64Array | null)[];
}

export interface LevelFit {
  readonly estimates: Float64Array | null;
  /** The fit that ignores what the model corrects for. */
  readonly baseline: Float64Array;
}

export const inferenceOptions = {
  replicates: option.replicates,
  level: option.level,
  test: optional(oneOrMany(v.string())).help(
    'Wald tests, such as "a = b = 0". A single contrast, such as "a + b", also gets its estimate and interval.',
  ),
};

/** The rows in some order, with orthonormal columns, and what turns their coefficients into the design's. */
export function whitenedRows(
  { x, y, weights = y.map(() => 1) }: Design<DenseMatrix>,
  order: Int32Array,
): { x: DenseMatrix; y: Float64Array; weights: Float64Array; back: DenseMatrix } {
  const rows = takeWeighted({ x, y, weights }, order);
  const { z, back } = whiten(rows.x);
  return { ...rows, x: z, back };
}

/** The Wald test of some equalities at the k-th level. A single one also gets the estimate of its left side. */
function testRelations(text: string, names: string[], all: Estimates, k: number, level: number): object {
  const relations = parseLinearRelations(text, names);
  if (relations.some(({ equality }) => !equality)) refuseOption('test', `may hold only equalities, not "${text}"`);
  const sides = relations.map(({ coefficients }) => coefficients);
  const covariance =
    all.root(k) && all.covarianceOf([{ level: k, matrix: transpose(fromColumns(names.length, sides)) }]);
  if (!covariance) return { pValue: null };
  const values = sides.map((side) => dot(side, all.levels[k].estimates));
  const misses = values.map((value, m) => value - relations[m].value);
  const { chiSquare, rank } = waldStatistic(misses, covariance);
  return {
    ...(values.length === 1 && {
      estimate: values[0],
      ...waldAt(level, all.df)(values[0], Math.sqrt(covariance.data[0])),
    }),
    statistic: chiSquare,
    df: rank,
    pValue: referTest(chiSquare, rank, all.df).pValue,
  };
}

/** @param baseline the name of the coefficient table's column for the baseline fit */
export function reportLevels(
  schema: Schema,
  fits: readonly LevelFit[],
  { baseline, uncertainty }: { baseline: string; uncertainty: Uncertainty | undefined },
  { tau, level, test = [] }: { tau: number[] } & OptionValues<typeof inferenceOptions>,
): Pick<FitResult<LinearState>, 'coefficients' | 'tables' | 'state' | 'uncertainty'> {
  const names = schema.kept.map((position) => schema.names[position]);
  const coefficients: Coefficient[] = fits.flatMap((fit, k) =>
    coefficientRows(schema, tau[k], (j) => ({ estimate: fit.estimates?.[j] ?? null, [baseline]: fit.baseline[j] })),
  );
  const all = new Estimates(coefficients, uncertainty ?? { roots: tau.map(() => null) });
  const covariance = tau.flatMap((each, k) => {
    const root = all.root(k);
    return covarianceCells(root && gram(transpose(root)), names).map((cell) => ({ tau: each, ...cell }));
  });
  const tests = tau.flatMap((each, k) =>
    test.map((text) => ({ tau: each, test: text, ...testRelations(text, names, all, k, level) })),
  );
  const state = { schema, tau, estimates: fits.map(({ estimates }) => estimates) };
  return { coefficients, tables: tablesOf({ tests, covariance }), state, uncertainty };
}

export function predictLevels(
  { schema, tau, estimates }: LinearState,
  data: Frame,
  _options: object,
  context: Context,
): PredictionResult {
  const coded = context.code(data, schema);
  const missing = tau.filter((_, k) => !estimates[k]);
  if (missing.length > 0) context.warn('not-estimable', `There is no fit at tau = ${listSome(missing)}.`);
  return linearQuantiles(tau, estimates, coded, context.warn);
}
