import { Frame, type Scalar } from '@tauline/core';
import { referTest, waldStatistic } from '@tauline/inference/internal';
import { columnBasis, dot, fromColumns, gather, toDense, transpose, type DenseMatrix } from '@tauline/numeric';
import { correlationOf, diagonalOf } from '@tauline/numeric/internal';
import { buildDesign } from '../regression';
import { squareTable } from '../tables';
import { parseFunctions, type LinearFunction } from './linear-function';
import { adjustFamily } from './multiplicity';
import { estimatesForTests, type Fitted } from './run-tests';

type Row = Record<string, Scalar>;

/** A function can be estimated if it gives each aliased column the weight that its combination of the others gets. */
function estimableOnes(functions: LinearFunction[], data: Frame, { solver, options }: Fitted): LinearFunction[] {
  const { regression, context } = solver;
  if (regression.cols === regression.design.schema.names.length) return functions;
  const { dependent } = columnBasis(
    toDense(buildDesign(data, options, context, true).x),
    options.aliasTolerance ?? 1e-7,
  );
  return functions.filter(({ label, weights }) => {
    const size = Math.max(...weights.map(Math.abs));
    const sound = dependent.every(
      ({ column, combination }) => Math.abs(weights[column] - dot(combination, weights)) <= 1e-4 * size,
    );
    if (!sound)
      context.warn('not-estimable', `"${label}" cannot be estimated: it depends on how aliased columns are coded.`);
    return sound;
  });
}

/** The errors, limits and tests of one level's functions, and the test of them all. */
function inferFamily(
  functions: readonly LinearFunction[],
  values: readonly number[],
  covariance: DenseMatrix,
  { solver, estimates, options }: Fitted,
): { rows: Row[]; joint: Row } {
  const { regression, context } = solver;
  const df = estimates?.df ?? regression.df;
  const errors = diagonalOf(covariance).map(Math.sqrt);
  const correlation = correlationOf(covariance);
  const statistics = values.map((value, j) => (value - functions[j].value) / errors[j]);
  const family = { statistics, sides: functions.map(({ side }) => side), correlation, df };
  const plain = adjustFamily(family, { ...options, adjust: 'none', stepDown: false }, () => context.random());
  const adjusted = adjustFamily(family, options, () => context.random());
  const rows = functions.map(({ side }, j): Row => {
    const limit = (sign: number): number | null =>
      side === sign ? null : values[j] + sign * adjusted.critical[j] * errors[j];
    return {
      stdError: errors[j],
      lower: limit(-1),
      upper: limit(1),
      statistic: statistics[j],
      pValue: plain.pValues[j],
      ...(options.adjust !== 'none' && { adjustedPValue: adjusted.pValues[j] }),
    };
  });
  const { chiSquare, rank } = waldStatistic(statistics, correlation);
  return { rows, joint: { ...referTest(chiSquare, rank, options.conventions === 'r' ? df : undefined) } };
}

function withExponentials(row: Row): Row {
  const exponential = (value: Scalar | undefined): number | null =>
    typeof value === 'number' ? Math.exp(value) : null;
  return {
    ...row,
    expEstimate: exponential(row.estimate),
    expLower: exponential(row.lower),
    expUpper: exponential(row.upper),
  };
}

/** Estimates, tests and limits for linear functions of the coefficients. Each level is a family of its own. */
export async function estimateFunctions(list: string, data: Frame, fitted: Fitted): Promise<Record<string, Frame>> {
  const { solver, state, options } = fitted;
  const { schema } = state;
  const all = parseFunctions(list, schema, options.fillIn);
  const functions = estimableOnes(all, data, fitted);
  const weights = functions.map((each) => gather(each.weights, schema.kept));
  const matrix = transpose(fromColumns(schema.kept.length, weights));
  const labels = functions.map(({ label }) => label);
  const estimates = await estimatesForTests(fitted);
  const parts: Record<string, Frame[]> = { functions: [] };
  const add = (name: string, table: Frame): void => {
    parts[name] = [...(parts[name] ?? []), table];
  };

  state.tau.forEach((tau, level) => {
    const values = weights.map((each) => dot(each, state.coefficients[level]));
    const covariance = functions.length > 0 ? estimates?.covarianceOf([{ level, matrix }]) : undefined;
    const family =
      covariance && diagonalOf(covariance).every(Boolean) && inferFamily(functions, values, covariance, fitted);
    const rows = all.map((each): Row => {
      const j = functions.indexOf(each);
      const row = { tau, label: each.label, estimate: values[j] ?? null, ...(family && family.rows[j]) };
      return options.exponentiate && j >= 0 ? withExponentials(row) : row;
    });
    add('functions', Frame.from(rows));
    if (!family) {
      const message = 'Some linear functions have no standard error, since the fit has no covariance for them.';
      if (functions.length > 0) solver.context.warn('no-inference', message);
      return;
    }
    if (functions.length > 1) add('functionsJoint', Frame.from([{ tau, ...family.joint }]));
    if (options.show?.includes('covariance')) add('functionsCovariance', squareTable(tau, labels, covariance));
    if (options.show?.includes('correlation'))
      add('functionsCorrelation', squareTable(tau, labels, correlationOf(covariance)));
  });
  return Object.fromEntries(Object.entries(parts).map(([name, frames]) => [name, Frame.concat(frames)]));
}
