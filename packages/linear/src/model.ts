import {
  coefficientRows,
  defineModel,
  described,
  listSome,
  option,
  requireSolved,
  solverOptions,
  TaulineError,
  warnOfCrossing,
} from '@tauline/core';
import type { Schema, Solution } from '@tauline/core';
import { multiply } from '@tauline/numeric';
import * as v from 'valibot';

export interface LinearState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  /** For each level, a coefficient for each column that is not aliased. */
  readonly coefficients: readonly Float64Array[];
}

export const linearModel = defineModel({
  name: 'linear',
  description: 'Linear quantile regression, solved exactly.',
  capabilities: [
    'quantiles',
    'check-loss',
    'scale-equivariant',
    'sign-equivariant',
    'shift-equivariant',
    'design-equivariant',
    'frequency-weights',
  ],
  options: {
    formula: option.formula,
    tau: option.tau,
    weights: option.weights,
    inference: described(v.optional(v.picklist(['none']), 'none'), 'How standard errors and intervals are found.'),
    solver: option.solver,
    ...solverOptions,
  },

  async fit(data, { formula, tau, weights, inference, ...settings }, context) {
    const design = context.design(data, { formula, weights, offset: 'subtract', sparse: 'auto' });
    if (design.x.cols === 0) throw new TaulineError('bad-formula', `The formula "${formula}" has no term to estimate.`);
    const session = context.runtime.openSolver({ x: design.x }, { ...settings, duals: false });
    const solutions: Solution[] = [];
    try {
      for (const level of tau) {
        await context.checkpoint();
        solutions.push(requireSolved(session.solve({ y: design.y, weights: design.weights, tau: level })));
        context.progress('levels', solutions.length, tau.length);
      }
    } finally {
      session.close();
    }
    const tied = tau.filter((_, k) => solutions[k].status === 'not-unique');
    if (tied.length > 0) {
      context.warn(
        'not-unique',
        `The solution is not unique at tau = ${listSome(tied)}: other coefficients fit exactly as well.`,
      );
    }
    const state: LinearState = {
      schema: design.schema,
      tau,
      coefficients: solutions.map(({ coefficients }) => coefficients),
    };
    return {
      coefficients: tau.flatMap((level, k) =>
        coefficientRows(design.schema, level, (j) => ({ estimate: state.coefficients[k][j] })),
      ),
      statistics: solutions.map(({ objective, status }, k) => ({ tau: tau[k], objective, status })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
    };
  },

  predict({ schema, tau, coefficients }, data, _options, context) {
    const { x, offset, rows } = context.code(data, schema, { sparse: 'auto' });
    const quantiles = coefficients.map((b) =>
      offset ? multiply(x, b).map((value, i) => value + offset[i]) : multiply(x, b),
    );
    warnOfCrossing(tau, quantiles, rows, context.warn);
    return { tau, quantiles, rows };
  },
});
