import { Frame, parseLinearRelations, refuseOption } from '@tauline/core';
import type { Chart, Coefficient, Mark, Scalar, Schema, Uncertainty, Warn } from '@tauline/core';
import { chartByLevel, completeCoefficients, Estimates, splitLabelled } from '@tauline/core/internal';
import type { RandomSchema } from '@tauline/likelihood/reml';
import { crossProduct, fromColumns, gather, range, standardDeviation, type DenseMatrix } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import type { ClusteredState } from '../predict';
import { infer, type Drawn, type Inferred } from './inference';
import type { LevelFit } from './options';

type Row = Record<string, Scalar>;

export interface MixedState extends ClusteredState {
  /** For each level, the draws that the bias was estimated from. Only the bias-adjusted method has any. */
  readonly draws: readonly (readonly Float64Array[])[];
  readonly histories: readonly (readonly number[])[];
}

interface LinearFunction {
  readonly label: string;
  readonly weights: Float64Array;
}

/** Each effect's variance, then each pair's covariance if it is not 0. */
export function varianceRows(names: readonly string[], { cols: q, data }: DenseMatrix): Row[] {
  const sd = range(q).map((a) => Math.sqrt(data[a * q + a]));
  const own = names.map((term, a): Row => ({ term, variance: sd[a] ** 2, sd: sd[a] }));
  const pairs = names.flatMap((term, a) =>
    range(a).map((b): Row => {
      const covariance = data[a * q + b];
      return { term: `${names[b]}, ${term}`, covariance, correlation: covariance / (sd[a] * sd[b]) };
    }),
  );
  return [...own, ...pairs.filter(({ covariance }) => covariance !== 0)];
}

/** The variance components, or else the variance of effects that were estimated one by one. */
export function variancesOf(terms: readonly RandomSchema[], { covariances, effects }: LevelFit): Row[] {
  return terms.flatMap(({ group, names }, b) => {
    const covariance = covariances?.[b] ?? fromColumns(1, [[standardDeviation(effects[b]) ** 2]]);
    return varianceRows(names, covariance).map((row) => ({ factor: group.join(':'), ...row }));
  });
}

/** Reads `label: a - b; c` into weights on the columns that have estimates. */
export function readFunctions(list: string, { names, kept }: Schema): LinearFunction[] {
  return splitLabelled(list).flatMap(({ label, text }) =>
    parseLinearRelations(text, names).map(({ coefficients, value, equality }) => {
      if (value !== 0 || !equality)
        refuseOption('estimate', `has "${text}", which must be a sum of multiples of coefficients`);
      const missing = names.find((_, j) => coefficients[j] !== 0 && !kept.includes(j));
      if (missing) refuseOption('estimate', `has "${text}", which needs "${missing}", which has no estimate`);
      return { label, weights: gather(coefficients, kept) };
    }),
  );
}

/** Entry j at the level in position k, with what it was before any correction. */
export function pointOf({ estimates, unadjusted }: Inferred, k: number, j: number): { estimate: number } {
  const before = unadjusted[k];
  return { estimate: estimates[k][j], ...(before && { unadjusted: before[j] }) };
}

/** Rows of estimates with their errors, intervals and tests, if they have an uncertainty. */
export function completed(rows: Coefficient[], uncertainty: Uncertainty | undefined, level: number): Coefficient[] {
  return uncertainty ? completeCoefficients(new Estimates(rows, uncertainty), level) : rows;
}

/** The rows of the table `estimates`. Each function has a bias adjustment of its own. */
export function functionRows(
  functions: readonly LinearFunction[],
  drawn: Drawn,
  back: DenseMatrix,
  warn: Warn,
): object[] {
  if (functions.length === 0) return [];
  const { tau, level } = drawn.options;
  const weights = functions.map((each) => each.weights);
  const inferred = infer(drawn, crossProduct(fromColumns(back.rows, weights), back), warn);
  const rows = tau.flatMap((own, k) =>
    functions.map(({ label }, j) => ({ tau: own, term: label, ...pointOf(inferred, k, j) })),
  );
  return completed(rows, inferred.uncertainty, level).map(({ tau: own, term, ...rest }) => ({
    tau: own,
    label: term,
    ...rest,
  }));
}

export function drawsTable({ tau, schema, draws }: MixedState): Frame {
  const rowsOf = (level: number, draw: Float64Array, b: number): Row[] =>
    Array.from(draw, (estimate, j) => ({ tau: level, draw: b + 1, term: schema.names[schema.kept[j]], estimate }));
  return Frame.from(tau.flatMap((level, k) => draws[k].flatMap((draw, b) => rowsOf(level, draw, b))));
}

/** @param first the number of the first iteration */
export function historyTable(
  { tau, histories }: { readonly tau: readonly number[]; readonly histories: readonly ArrayLike<number>[] },
  name = 'logLikelihood',
  first = 0,
): Frame {
  const rowsOf = (level: number, k: number): Row[] =>
    Array.from(histories[k], (value, i) => ({ tau: level, iteration: first + i, [name]: value }));
  return Frame.from(tau.flatMap(rowsOf));
}

export function effectsTable({ tau, terms, effects }: ClusteredState): Frame {
  const rows = tau.flatMap((level, k) =>
    terms.flatMap(({ group, levels, names }, b) =>
      Array.from(effects[k][b], (effect, e) => ({
        tau: level,
        factor: group.join(':'),
        cluster: levels[Math.floor(e / names.length)],
        term: names[e % names.length],
        effect,
      })),
    ),
  );
  return Frame.from(rows);
}

export function effectsChart({ tau, terms, effects }: ClusteredState): Chart {
  const marks = tau.flatMap((level, k) =>
    terms.flatMap(({ group, names }, b) =>
      names.map((name, a): Mark => {
        const y = effects[k][b].filter((_, e) => e % names.length === a).sort();
        const x = y.map((_, i) => normalQuantile((i + 0.5) / y.length));
        return { type: 'points', x, y, series: String(level), panel: `${name} | ${group.join(':')}` };
      }),
    ),
  );
  return chartByLevel('Predicted effects', 'Normal quantile', 'Effect', marks);
}
