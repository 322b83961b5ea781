import { Frame, type Scalar } from '@tauline/core';
import { Cholesky, columnBasis, dot, fromColumns, gather, gram, product, toDense, transpose } from '@tauline/numeric';
import type { Spread } from '../inference/spread';
import { buildDesign } from '../regression';
import { rowLengths } from '../state';
import { correlationOf, squareTable } from '../tables';
import { parseFunctions, type LinearFunction } from './linear-function';
import { adjustFamily } from './multiplicity';
import { referred, spreadForTests, type Fitted } from './run-tests';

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

/** Estimates, tests and limits for linear functions of the coefficients. Each level is a family of its own. */
export async function estimateFunctions(
  list: string,
  data: Frame,
  fitted: Fitted,
  spread: Spread,
): Promise<Record<string, Frame>> {
  const { solver, solutions, tau, options } = fitted;
  const { regression, context } = solver;
  const { df, design } = regression;
  const all = parseFunctions(list, design.schema, options.fillIn);
  const functions = estimableOnes(all, data, fitted);
  const weights = functions.map((each) => gather(each.weights, design.schema.kept));
  const labels = functions.map(({ label }) => label);
  const { roots } = await spreadForTests(fitted, spread);
  const parts: Record<string, Frame[]> = {};
  const add = (name: string, table: Frame): void => void (parts[name] ??= []).push(table);

  tau.forEach((level, k) => {
    const estimates = weights.map((each) => dot(each, solutions[k].coefficients));
    const rows = estimates.map((estimate, j): Record<string, Scalar> => ({ tau: level, label: labels[j], estimate }));
    const root =
      functions.length > 0 && roots[k] && product(transpose(fromColumns(regression.cols, weights)), roots[k]);
    const errors = root ? rowLengths(root) : undefined;
    if (root && errors?.every(Boolean)) {
      const covariance = gram(transpose(root));
      const correlation = correlationOf(covariance);
      const statistics = estimates.map((estimate, j) => (estimate - functions[j].value) / errors[j]);
      const family = { statistics, sides: functions.map(({ side }) => side), correlation, df };
      const [plain, adjusted] = [{ ...options, adjust: 'none' as const, stepDown: false }, options].map((how) =>
        adjustFamily(family, how, () => context.random()),
      );
      functions.forEach(({ side }, j) => {
        const limit = (sign: number): number | null =>
          side === sign ? null : estimates[j] + sign * adjusted.critical[j] * errors[j];
        Object.assign(rows[j], {
          stdError: errors[j],
          lower: limit(-1),
          upper: limit(1),
          statistic: statistics[j],
          pValue: plain.pValues[j],
        });
        if (options.adjust !== 'none') rows[j].adjustedPValue = adjusted.pValues[j];
      });
      const factor = new Cholesky(correlation, 1e-10);
      const joint = referred(
        dot(statistics, factor.solve(statistics)),
        factor.rank,
        options.conventions === 'r' ? df : undefined,
      );
      if (functions.length > 1) add('functionsJoint', Frame.from([{ tau: level, ...joint }]));
      if (options.show?.includes('covariance')) add('functionsCovariance', squareTable(level, labels, covariance));
      if (options.show?.includes('correlation')) add('functionsCorrelation', squareTable(level, labels, correlation));
    } else if (functions.length > 0)
      context.warn(
        'no-inference',
        'Some linear functions have no standard error, since the fit has no covariance for them.',
      );
    for (const row of options.exponentiate ? rows : []) {
      for (const [from, to] of [
        ['estimate', 'expEstimate'],
        ['lower', 'expLower'],
        ['upper', 'expUpper'],
      ])
        row[to] = typeof row[from] === 'number' ? Math.exp(row[from]) : null;
    }
    add(
      'functions',
      Frame.from(all.map((each) => rows[functions.indexOf(each)] ?? { tau: level, label: each.label, estimate: null })),
    );
  });
  const { functions: main, ...others } = parts;
  return Object.fromEntries(
    Object.entries({ functions: main, ...others }).map(([name, frames]) => [name, Frame.concat(frames)]),
  );
}
