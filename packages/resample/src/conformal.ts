import { defineModel, described, formerName, option, TaulineError, values, type SavedFit } from '@tauline/core';
import { baseFitHooks, openBase, lessonsOf } from '@tauline/core/internal';
import { select } from '@tauline/numeric';
import * as v from 'valibot';
import { completeRows, responseOf, withoutInference } from './refit';

export interface ConformalState {
  readonly base: SavedFit;
  /** What each interval is widened by at both ends. It is negative when the base model's are too wide. */
  readonly margin: number;
}

const holdout = described(v.optional(values.fraction, 0.5), 'The share of the rows held out for calibration.');

/**
 * Split conformal calibration (Romano, Patterson and Candès 2019). If new rows are exchangeable with these, the
 * intervals cover with at least the chosen probability, however wrong the base model is.
 */
export const conformalModel = defineModel({
  name: 'conformal',
  description:
    'Prediction intervals from any quantile model, calibrated on held-out rows so that they cover as promised.',
  capabilities: [],
  mainOptions: ['level', 'base'],
  options: {
    formula: option.formula,
    level: described(option.level, 'The probability that an interval covers a new response.'),
    base: described(v.optional(v.string(), 'linear'), 'The model whose quantiles are calibrated.'),
    baseOptions: described(v.optional(v.record(v.string(), v.unknown()), {}), 'Its other options.'),
    holdout,
    calibration: formerName('holdout', holdout),
  },

  async fit(data, { formula, level, base, baseOptions, holdout: share }, context) {
    const { runtime } = context;
    if (!runtime.model(base).capabilities.includes('quantiles'))
      throw new TaulineError('bad-option', `The base model "${base}" predicts no quantiles.`);
    const tau = [(1 - level) / 2, (1 + level) / 2].map((tail) => Number(tail.toPrecision(12)));
    const options = withoutInference(runtime, base, { tau, ...baseOptions, formula });
    const rows = completeRows(context, base, data, options, []);
    const count = Math.min(rows.rowCount - 1, Math.round(share * rows.rowCount));
    const rank = Math.ceil((count + 1) * level - 1e-9);
    if (rank > count) {
      const needed = Math.ceil(level / (1 - level) - 1e-9);
      throw new TaulineError(
        'too-few-rows',
        `Level ${level} needs ${needed} calibration rows, but there are ${count}. Lower "level" or raise "holdout".`,
      );
    }
    const order = context.random().sample(rows.rowCount, rows.rowCount);
    const fit = await runtime.fit(base, rows.take(order.subarray(count).sort()), { ...options, ...context.settings });
    for (const { code, message } of fit.warnings) context.warn(code, message);
    const held = rows.take(order.subarray(0, count));
    const { quantiles } = fit.predict(held);
    const scores = responseOf(runtime.taught(lessonsOf(fit)).context(), held, options).map((y, i) =>
      Math.max(quantiles[0][i] - y, y - quantiles[quantiles.length - 1][i]),
    );
    if (scores.some(Number.isNaN))
      throw new TaulineError(
        'not-estimable',
        `The model "${base}" gives no quantile at ${tau.join(' or ')}. Lower "level".`,
      );
    const state: ConformalState = { base: fit.toJSON(), margin: select(scores, rank - 1) };
    return {
      coefficients: fit.coefficients,
      statistics: [{ level, margin: state.margin, trainingRows: fit.rowsUsed, calibrationRows: count }],
      rowsUsed: rows.rowCount,
      rowsDropped: data.rowCount - rows.rowCount,
      state,
    };
  },

  ...baseFitHooks<ConformalState>(),
  predict({ base, margin }, data, _options, context) {
    const { quantiles, warnings } = openBase(context.runtime, base).predict(data);
    warnings.filter(({ code }) => code !== 'crossing').forEach(({ code, message }) => context.warn(code, message));
    const low = quantiles[0];
    const high = quantiles[quantiles.length - 1];
    // An interval that comes out empty shrinks to its middle, which can only add coverage.
    const middle = (i: number): number => (low[i] + high[i]) / 2;
    return {
      columns: {
        lower: low.map((value, i) => Math.min(value - margin, middle(i))),
        upper: high.map((value, i) => Math.max(value + margin, middle(i))),
      },
    };
  },
});
