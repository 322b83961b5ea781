import type { Context, Frame, Schema } from '@tauline/core';
import { multiply, type DenseMatrix } from '@tauline/numeric';
import { normalCdf } from '@tauline/numeric/special';
import type { CountFamily, CountLaw } from './counts';

// What the fits of claim sizes and claim counts keep in their state, and a compound simulation reads from it.

export interface FittedSeverity {
  readonly family: string;
  /** The family's parameters, then a slope on the log scale for each column of the design but its intercept. */
  readonly estimates: Float64Array;
  readonly covariance?: DenseMatrix;
}

export interface SeverityState {
  readonly schema: Schema;
  /** The selected one first. */
  readonly severities: readonly FittedSeverity[];
}

export interface CountForm {
  readonly family: CountFamily;
  /** For `cmp`: whether the first predictor is log λ, or log λ / ν. */
  readonly cmpForm?: 'mu' | 'lambda';
  readonly zeroLink?: 'logit' | 'probit';
}

export interface CountState extends CountForm {
  /** One for each predictor: the mean's; then alpha, which has none, or −log ν; then the zeros'. */
  readonly schemas: readonly (Schema | null)[];
  /** Those of each predictor in turn. */
  readonly estimates: Float64Array;
  readonly covariance?: DenseMatrix;
  /** Set for a panel model, which gives no law for a new row. */
  readonly effects?: 'fixed' | 'random';
}

/** The law at some values of the predictors. */
export function countLawAt({ family, cmpForm, zeroLink }: CountForm, eta: ArrayLike<number>): CountLaw {
  const last = eta[eta.length - 1];
  const inverseLink = zeroLink === 'probit' ? normalCdf : (value: number): number => 1 / (1 + Math.exp(-value));
  const zero = zeroLink ? inverseLink(last) : 0;
  if (family !== 'cmp') return { family, mean: Math.exp(eta[0]), alpha: family === 'poisson' ? 0 : eta[1], zero };
  const nu = Math.exp(-eta[1]);
  const logLambda = cmpForm === 'lambda' ? eta[0] : nu * eta[0];
  return { family, mean: Math.exp(logLambda / nu), lambda: Math.exp(logLambda), nu, zero };
}

/**
 * Codes the rows that all of some schemas can use. `at` gives each predictor's values for a vector of estimates; one
 * without a schema is a single parameter.
 * @param columns further columns that must not be missing
 */
export function fittedPredictors(
  schemas: readonly (Schema | null)[],
  data: Frame,
  context: Context,
  columns: readonly string[] = [],
): { rows: Int32Array; at(estimates: Float64Array): Float64Array[] } {
  const needed = [...columns, ...schemas.slice(1).flatMap((schema) => schema?.inputs ?? [])];
  const first = schemas[0] && context.code(data, schemas[0], { columns: needed });
  const rows = first?.rows ?? new Int32Array();
  // A lag in the first formula leaves out rows that the others would keep.
  const request = { columns: needed, only: first?.rows };
  const coded = [first, ...schemas.slice(1).map((schema) => schema && context.code(data, schema, request))];
  return {
    rows,
    at(estimates) {
      let start = 0;
      return coded.map((own) => {
        const theta = estimates.subarray(start, (start += own?.x.cols ?? 1));
        return own
          ? multiply(own.x, theta).map((value, i) => value + (own.offset?.[i] ?? 0))
          : new Float64Array(rows.length).fill(theta[0]);
      });
    },
  };
}
