// What the models with one coefficient vector for each level share: their state, tables, predictions and chart.
import { coefficientRows, described, Frame, listSome, oneOrMany, option, refuseOption } from '@tauline/core';
import { parseLinearRelations, warnOfCrossing } from '@tauline/core';
import type { Chart, Coefficient, Context, Fit, Mark, OptionValues } from '@tauline/core';
import type { PredictionResult, Schema, Warn } from '@tauline/core';
import { Cholesky, crossProduct, dot, fromColumns, multiply, product, type DenseMatrix } from '@tauline/numeric';
import { chiSquareCdf, waldAt } from '@tauline/numeric/special';
import { drawCovariance, type DrawSummary } from '@tauline/resample';
import * as v from 'valibot';

export interface LinearState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  readonly estimates: readonly (Float64Array | null)[];
}

export interface LevelFit {
  readonly estimates: Float64Array | null;
  readonly covariance?: DenseMatrix;
  /** The fit that ignores what the model corrects for. */
  readonly baseline: Float64Array;
}

export const inferenceOptions = {
  replicates: option.replicates,
  level: option.level,
  test: described(
    v.optional(oneOrMany(v.string())),
    'Wald tests, such as "a = b = 0". A single contrast, such as "a + b", also gets its estimate and interval.',
  ),
};

export function normalSummary(estimate: number, variance: number | undefined, level: number): DrawSummary {
  return variance !== undefined && variance > 0 ? waldAt(level)(estimate, Math.sqrt(variance)) : {};
}

/** The covariance of the draws that have a fit. */
export function bootstrapCovariance(
  draws: readonly (Float64Array | null)[],
  tau: number,
  warn: Warn,
): DenseMatrix | undefined {
  const kept = draws.filter((draw) => draw !== null);
  if (kept.length < draws.length)
    warn(
      'failed-replicates',
      `At tau = ${tau}, ${draws.length - kept.length} of ${draws.length} draws had no estimate and were left out, which can make intervals too narrow.`,
    );
  return kept.length > 1 ? drawCovariance(kept) : undefined;
}

function waldTest(text: string, names: string[], { estimates, covariance }: LevelFit, level: number): object {
  const relations = parseLinearRelations(text, names);
  if (relations.some(({ equality }) => !equality)) refuseOption('test', `may hold only equalities, not "${text}"`);
  if (!estimates || !covariance) return { pValue: null };
  const rows = fromColumns(
    names.length,
    relations.map(({ coefficients }) => coefficients),
  );
  const spread = crossProduct(rows, product(covariance, rows));
  const misses = relations.map(({ coefficients, value }) => dot(coefficients, estimates) - value);
  const factor = new Cholesky(spread, 1e-10);
  const statistic = dot(misses, factor.solve(misses));
  const estimate = dot(relations[0].coefficients, estimates);
  return {
    ...(relations.length === 1 && { estimate, ...normalSummary(estimate, spread.data[0], level) }),
    statistic,
    df: factor.rank,
    pValue: factor.rank > 0 ? chiSquareCdf(statistic, factor.rank, 'upper') : null,
  };
}

/** @param baseline the name of the coefficient table's column for the baseline fit */
export function reportLevels(
  schema: Schema,
  fits: readonly LevelFit[],
  baseline: string,
  { tau, level, test }: { tau: number[] } & OptionValues<typeof inferenceOptions>,
): { coefficients: Coefficient[]; tables: Record<string, Frame>; state: LinearState } {
  const names = schema.kept.map((position) => schema.names[position]);
  const p = names.length;
  const coefficients = fits.flatMap((fit, k) =>
    coefficientRows(schema, tau[k], (j) => ({
      estimate: fit.estimates?.[j] ?? null,
      ...(fit.estimates && normalSummary(fit.estimates[j], fit.covariance?.data[j * p + j], level)),
      [baseline]: fit.baseline[j],
    })),
  );
  const cells = fits.flatMap(({ covariance }, k) =>
    Array.from(covariance?.data ?? [], (value, at) => ({
      tau: tau[k],
      term: names[Math.floor(at / p)],
      other: names[at % p],
      covariance: value,
    })),
  );
  const tests = fits.flatMap((fit, k) =>
    (test ?? []).map((text) => ({ tau: tau[k], test: text, ...waldTest(text, names, fit, level) })),
  );
  return {
    coefficients,
    tables: { ...(test && { tests: Frame.from(tests) }), ...(cells.length > 0 && { covariance: Frame.from(cells) }) },
    state: { schema, tau, estimates: fits.map(({ estimates }) => estimates) },
  };
}

export function predictLevels(
  { schema, tau, estimates }: LinearState,
  data: Frame,
  _options: object,
  context: Context,
): PredictionResult {
  const { x, rows } = context.code(data, schema);
  const missing = tau.filter((_, k) => !estimates[k]);
  if (missing.length > 0) context.warn('no-estimate', `There is no fit at tau = ${listSome(missing)}.`);
  const quantiles = estimates.map((b) => (b ? multiply(x, b) : new Float64Array(x.rows).fill(NaN)));
  warnOfCrossing(tau, quantiles, rows, context.warn);
  return { tau, rows, quantiles };
}

export function coefficientChart({ coefficients, state }: Fit<LinearState>, baseline: string): Chart {
  const marks = state.schema.kept.flatMap((position): Mark[] => {
    const panel = state.schema.names[position];
    const rows = coefficients.filter(({ term }) => term === panel);
    const [x, y, lower, upper, other] = ['tau', 'estimate', 'lower', 'upper', baseline].map((name) =>
      rows.map((row) => Number(row[name] ?? NaN)),
    );
    return [
      { type: 'segments', panel, series: 'estimate', x, xEnd: x, y: lower, yEnd: upper },
      { type: 'line', panel, series: 'estimate', x, y },
      { type: 'points', panel, series: 'estimate', x, y },
      { type: 'points', panel, series: baseline, x, y: other },
    ];
  });
  const title = `Coefficients for ${state.schema.response}`;
  return { title, x: { label: 'Quantile level' }, y: { label: 'Coefficient' }, shared: 'x', marks };
}
