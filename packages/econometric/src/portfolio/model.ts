import { coefficientRows, defineModel, described, Frame, oneOrMany, option, parseLinearRelations } from '@tauline/core';
import { refuseOption, requireSolved, TaulineError, values } from '@tauline/core';
import type { Chart, DenseMatrix, Design, Fit, LinearRelation, Mark, OptionValues, RunContext } from '@tauline/core';
import type { Schema, Solution, Uncertainty } from '@tauline/core';
import { choice, finite, flag, levelList, NO_SUMMARY, numbersOf, optional } from '@tauline/core/internal';
import { bindingOf, isPinned, listRelations, requireFeasible, warnOfFixed } from '@tauline/inference/internal';
import { checkLoss, dot, mean, multiply, sum } from '@tauline/numeric';
import { filled, weightedQuantiles } from '@tauline/numeric/internal';
import { drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import * as v from 'valibot';
import { allocate, meanReturns, portfolioDraw, relationsOf, type Allocation } from './solve';

export interface PortfolioState {
  readonly schema: Schema;
  readonly shares: Float64Array;
}

/** As in R's qrisk. */
const USUAL = { tau: [0.1, 0.3], levelWeights: [0.7, 0.3] };
/** With fewer rows in the lowest tail than this for each asset, the shares follow the noise. */
const ROWS_PER_ASSET = 4;
/** Measured, for each entry of a draw's problem. */
const SECONDS_PER_ENTRY = 4e-8;

const options = {
  formula: described(v.string(), 'The columns of the assets\' returns, such as "~ stocks + bonds + gold".', 'formula'),
  tau: levelList(USUAL.tau).help('The shares of worst periods whose mean loss is the risk.'),
  levelWeights: optional(oneOrMany(values.positive)).help(
    'The weight of each level in the risk, from the lowest level up. Unless told: 0.7 and 0.3 for the usual levels, and otherwise equal.',
  ),
  meanReturn: optional(finite).help(
    'The mean return that the portfolio must have. Without it, the risk is the least of all.',
  ),
  shortSales: flag(true).help('Allow negative shares.'),
  restrict: optional(v.string()).help('Restrictions on the shares, such as "gold <= 0.1, stocks >= bonds".'),
  weights: option.weights,
  cluster: option.cluster,
  inference: choice(['bootstrap', 'none'], 'bootstrap').help('How the errors of the shares are found.'),
  replicates: option.replicates,
  level: option.level,
};
type Options = OptionValues<typeof options>;

function readAssets(data: Frame, { formula, weights, cluster }: Options, context: RunContext): Design<DenseMatrix> {
  const [left, ...right] = formula.split('~');
  if (right.length > 0 && left.trim() !== '')
    throw new TaulineError(
      'bad-formula',
      'A portfolio has no response. List the assets after "~", as in "~ stocks + bonds".',
    );
  const assets = right.length > 0 ? right.join('~') : left;
  const design = context.design(data, {
    formula: `~ ${assets} - 1`,
    weights,
    cluster,
    response: 'none',
    keepAliased: true,
  });
  const factor = design.schema.variables.find(({ kind }) => kind === 'factor');
  if (factor)
    throw new TaulineError('not-numeric', `"${factor.label}" holds no returns, since it is not numeric. Leave it out.`);
  const date = design.schema.inputs.find((name) => data.column(name).kind === 'date');
  if (date)
    throw new TaulineError('not-numeric', `"${date}" holds dates, not returns. Leave it out, as in "~ . - ${date}".`);
  if (design.x.cols < 2) throw new TaulineError('bad-formula', 'A portfolio needs two or more assets.');
  return design;
}

function readLevelWeights({ tau, levelWeights }: Options): number[] {
  const given = levelWeights ?? (String(tau) === String(USUAL.tau) ? USUAL.levelWeights : tau.map(() => 1));
  if (given.length !== tau.length)
    refuseOption('levelWeights', `must have one number for each of the ${tau.length} levels of "tau"`);
  return given.map((weight) => weight / sum(given));
}

function readRestrictions(names: readonly string[], { restrict, shortSales }: Options): LinearRelation[] {
  const notShort = names.map((name, j) => ({
    text: `${name} >= 0`,
    coefficients: filled(names.length, (k) => Number(k === j)),
    equality: false,
    value: 0,
  }));
  const stated = restrict === undefined ? [] : parseLinearRelations(restrict, names);
  return shortSales ? stated : [...stated, ...notShort];
}

function solve(allocation: Allocation, context: RunContext): Solution {
  requireFeasible(relationsOf(allocation), context.runtime);
  const solution = allocate(allocation, context.runtime);
  if (solution.status === 'unbounded')
    throw new TaulineError(
      'unbounded',
      'The risk falls without end: a mix of long and short positions gains even in its worst periods. Check that the columns hold returns and not prices, use more rows, or set "shortSales" to false.',
    );
  if (solution.status === 'not-unique') context.warn('not-unique', 'Other shares have exactly the same risk.');
  return requireSolved(solution);
}

/** The loss that is passed in a share τ of the periods, and the mean loss in those periods. */
function riskRows({ returns, weights, tau, levelWeights }: Allocation, shares: Float64Array): Record<string, number>[] {
  const gains = multiply(returns, shares);
  const own = weights ?? gains.map(() => 1);
  return Array.from(weightedQuantiles(gains, own, tau), (quantile, k) => {
    const loss =
      checkLoss(
        gains.map((gain) => gain - quantile),
        tau[k],
        own,
      ) / sum(own);
    return {
      tau: tau[k],
      weight: levelWeights[k],
      valueAtRisk: -quantile,
      shortfall: loss / tau[k] - mean(gains, own),
    };
  });
}

async function bootstrap(
  allocation: Allocation,
  fit: Solution,
  design: Design,
  replicates: number,
  context: RunContext,
): Promise<Uncertainty> {
  const { returns, weights, tau } = allocation;
  context.expectSeconds(
    SECONDS_PER_ENTRY * replicates * returns.rows * tau.length * fit.coefficients.length,
    'Fewer "replicates" are quicker.',
  );
  const plan = { rows: returns.rows, weights, cluster: design.cluster, replicates };
  const draws = await runBootstrap(context, portfolioDraw, { allocation, fit }, plan);
  return drawUncertainty(
    draws,
    { estimates: [fit.coefficients.slice(0, returns.cols)], interval: 'percentile' },
    context.warn,
  );
}

function sharesChart({ coefficients }: Fit<PortfolioState>): Chart {
  const assets = coefficients.map(({ term }) => term);
  const [y, lower, upper] = ['estimate', 'lower', 'upper'].map((field) => numbersOf(coefficients, field));
  const limits: Mark[] = lower.some(Number.isFinite)
    ? [{ type: 'segments', label: 'Limits', x: assets, xEnd: assets, y: lower, yEnd: upper }]
    : [];
  return {
    title: 'The shares of the portfolio',
    x: { label: 'Asset' },
    y: { label: 'Share' },
    marks: [{ type: 'bars', series: 'Share', x: assets, y }, ...limits],
  };
}

export const portfolioModel = defineModel({
  name: 'portfolio',
  description: 'The portfolio with the least mean loss in its worst periods, solved exactly.',
  capabilities: ['frequency-weights'],
  options,
  mainOptions: ['meanReturn', 'shortSales', 'restrict'],
  conditions: {
    cluster: { inference: ['bootstrap'] },
    level: { inference: ['bootstrap'] },
    replicates: { inference: ['bootstrap'] },
  },

  async fit(data, given, context) {
    const { tau, meanReturn, inference, replicates } = given;
    const design = readAssets(data, given, context);
    const { x: returns, weights, schema, names } = design;
    const restrictions = readRestrictions(names, given);
    const allocation = { returns, weights, tau, levelWeights: readLevelWeights(given), meanReturn, restrictions };
    const solution = solve(allocation, context);
    const shares = solution.coefficients.slice(0, names.length);
    const binding = bindingOf(
      relationsOf(allocation),
      { ...solution, coefficients: shares },
      returns.rows * tau.length,
    );
    const isInferred = inference !== 'none';
    if (isInferred) warnOfFixed(restrictions, context.warn);
    if (binding.length > 0)
      context.warn(
        'on-boundary',
        `The portfolio lies on ${listRelations(binding)}. Those shares get no standard error, and other errors are rough.`,
      );
    if (isInferred && returns.rows * tau[0] < ROWS_PER_ASSET * names.length)
      context.warn(
        'unreliable-inference',
        `The shares rest on the worst ${Math.ceil(returns.rows * tau[0])} periods, too few for ${names.length} assets. Use more rows, or a higher "tau".`,
      );
    const state: PortfolioState = { schema, shares };
    return {
      coefficients: coefficientRows(schema, undefined, (j) => ({
        estimate: shares[j],
        ...(isInferred && isPinned(restrictions, binding, j) && NO_SUMMARY),
      })),
      statistics: [{ objective: solution.objective, meanReturn: dot(meanReturns(allocation), shares), inference }],
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: { risk: Frame.from(riskRows(allocation, shares)) },
      state,
      uncertainty: isInferred ? await bootstrap(allocation, solution, design, replicates, context) : undefined,
    };
  },

  predict({ schema, shares }, data, _options, context) {
    const { x, rows } = context.code(data, schema);
    return { rows, columns: { return: multiply(x, shares) } };
  },

  views: (fit) => ({ charts: { shares: () => sharesChart(fit) } }),
});
