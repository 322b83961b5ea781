import { coefficientChart, counted, defineModel, option, refuseOption, TaulineError, values } from '@tauline/core';
import type { Chart, Design, Frame, OptionValues, Uncertainty, Warn } from '@tauline/core';
import { chartByLevel, choice, columnName, flag, follow, joinedPoints, optional } from '@tauline/core/internal';
import { tablesOf } from '@tauline/core/internal';
import { covarianceFromTable, jointSandwich } from '@tauline/inference/internal';
import { gather, multiply } from '@tauline/numeric';
import { distinct } from '@tauline/numeric/internal';
import { drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import { inferenceOptions, predictLevels, reportLevels, whitenedRows } from '../linear-fit';
import { clusterOption, groupSubjects, type Subjects } from '../subjects';
import { equationsDraw, estimate, unsmoothedInfluence, type Plan } from './estimate';
import type { Root } from './induced-smoothing';
import { STRUCTURES } from './working-covariance';

const schemas = {
  formula: option.formula,
  tau: option.tau,
  weights: option.weights,
  cluster: clusterOption,
  time: columnName().help("The column that orders a subject's visits; the order of the data unless told."),
  method: choice(['pqr', 'aqr', 'pooled'], 'pqr').help(
    'The variance of the signs is tau(1 − tau) in pqr and estimated at each occasion in aqr; pooled ignores correlation.',
  ),
  correlation: choice(STRUCTURES).help(
    'The working correlation of the signs; toeplitz, a free value for each lag, unless told.',
  ),
  maxLag: optional(values.whole(1)).help('Correlations beyond this lag are 0.'),
  lags: choice(['occasion', 'position']).help(
    "Count lags in the data's distinct times, or in a subject's own rows. Unless told: occasion if visits share a schedule.",
  ),
  densityWeights: flag().help('Weight each row by its estimated density at the quantile.'),
  maxIterations: optional(values.whole(1), 100).help('The most iterations at one level.'),
  tolerance: optional(values.fraction, 1e-6).help('The change, in standard errors, that ends the iteration.'),
  inference: choice(['corrected-sandwich', 'sandwich', 'bootstrap', 'none']).help(
    'Unless told: the sandwich with its corrections for a small sample, or the bootstrap of subjects for the pooled fit.',
  ),
  ...inferenceOptions,
};
type Options = OptionValues<typeof schemas>;

/** Each subject's correlation matrix is inverted, at a cost that grows with the cube of its rows. */
const MOST_VISITS = 500;

function occasionsOf(design: Design, { order, starts }: Subjects, options: Options): [Int32Array, string] {
  const { time, method, correlation } = options;
  const longest = starts.reduce((most, start, s) => Math.max(most, start - (starts[s - 1] ?? 0)), 0);
  if (longest > MOST_VISITS && method !== 'pooled' && correlation !== 'independence')
    throw new TaulineError(
      'too-large',
      `A subject has ${longest} rows, and at most ${MOST_VISITS} can be correlated. Check "cluster", or use the correlation "independence".`,
    );
  if (time === undefined && options.lags === 'occasion') refuseOption('lags', 'needs "time" to be "occasion"');
  const times = time === undefined ? undefined : gather(design.data.numbers(time), order);
  const seen = distinct(times ?? []);
  const { lags = times && seen.length <= 2 * longest ? 'occasion' : 'position' } = options;
  if (times && lags === 'occasion') {
    const ranks = new Map(Array.from(seen, (value, k) => [value, k]));
    return [Int32Array.from(times, (value) => ranks.get(value) ?? 0), lags];
  }
  const occasions = new Int32Array(order.length);
  for (let s = 1; s < starts.length; s++)
    for (let i = starts[s - 1]; i < starts[s]; i++) occasions[i] = i - starts[s - 1];
  return [occasions, lags];
}

function makePlan(options: Options): Plan {
  const { tau, method, correlation = 'toeplitz', maxLag = Infinity, maxIterations, tolerance } = options;
  const pooled = method === 'pooled';
  for (const name of ['correlation', 'maxLag', 'lags', 'densityWeights'] as const)
    if (pooled && options[name]) refuseOption(name, 'has no effect on the method "pooled"');
  if (pooled && options.inference?.endsWith('sandwich'))
    refuseOption('inference', 'cannot be a sandwich for the pooled fit. Use the correlation "independence" instead');
  if (options.test && options.inference === 'none') refuseOption('test', 'needs an "inference" other than "none"');
  const adaptive = method === 'aqr';
  const densityWeights = options.densityWeights === true;
  return { tau, pooled, adaptive, structure: correlation, maxLag, densityWeights, maxIterations, tolerance };
}

function collapse(tau: readonly number[]): string {
  return `No fit at tau = ${tau.join(', ')}: the smoothed equations became singular, as they do when many responses are tied at the quantile or few subjects inform a coefficient. The method "pooled", with its bootstrap of subjects, still works.`;
}

function warnOfRoot(root: Root | undefined, tau: number, { tolerance }: Options, warn: Warn): void {
  if (!root) return warn('singular', collapse([tau]));
  if (root.change > tolerance)
    warn(
      'not-converged',
      `At tau = ${tau} the fit still moved by ${root.change.toPrecision(2)} standard errors after ${counted(root.iterations, 'iteration')}. Raise "maxIterations".`,
    );
  if (root.shrinkage > 0)
    warn(
      'shrunk-correlation',
      `At tau = ${tau} the lag correlations were not positive definite, and were shrunk by ${Math.round(100 * root.shrinkage)}%. The fit is still valid; "maxLag" or the correlation "ar1" may be more precise.`,
    );
}

function correlationRows({ moments, shrinkage }: Root, tau: number): object[] {
  const rows = Array.from(moments.pairs, (pairs, lag) => ({
    tau,
    lag,
    correlation: moments.correlations[lag] * (1 - shrinkage),
    pairs,
  }));
  return rows.filter(({ lag, pairs }) => lag > 0 && pairs > 0);
}

function lagChart(table: Frame): Chart {
  const title = 'Working correlation of the signs of the residuals';
  return chartByLevel(title, 'Lag', 'Correlation', joinedPoints(table, 'lag', 'correlation'));
}

const correlated = { method: ['pqr', 'aqr'] };

export const equationsModel = defineModel({
  name: 'longitudinal',
  description: 'Marginal quantiles of repeated measurements, by correlation-weighted estimating equations.',
  capabilities: ['quantiles', 'scale-equivariant', 'shift-equivariant'],
  options: schemas,
  mainOptions: ['time', 'correlation', 'test'],
  conditions: {
    level: { inference: ['corrected-sandwich', 'sandwich', 'bootstrap'] },
    test: { inference: ['corrected-sandwich', 'sandwich', 'bootstrap'] },
    replicates: { inference: ['bootstrap'] },
    correlation: correlated,
    maxLag: { ...correlated, correlation: STRUCTURES.filter((structure) => structure !== 'independence') },
    lags: correlated,
    densityWeights: correlated,
    maxIterations: correlated,
    tolerance: correlated,
  },
  formerNames: { warnings: { 'failed-replicates': 'lost-draws', 'no-estimate': 'not-estimable' } },

  async fit(data, options, context) {
    const { formula, weights, cluster, time, tau } = options;
    const plan = makePlan(options);
    const { inference = plan.pooled ? 'bootstrap' : 'corrected-sandwich' } = options;
    const design = context.design(data, { formula, weights, cluster, columns: time === undefined ? [] : [time] });
    const subjects = groupSubjects(design, time);
    const count = subjects.starts.length - 1;
    if (count <= design.x.cols && !(plan.pooled && inference === 'none'))
      throw new TaulineError(
        'too-few-clusters',
        `"${cluster}" has ${counted(count, 'subject')} for ${counted(design.x.cols, 'coefficient')}. There must be more subjects than coefficients.`,
      );
    const [occasions, lags] = occasionsOf(design, subjects, options);
    const { back, ...rows } = whitenedRows(design, subjects.order);
    const panel = { ...rows, starts: subjects.starts, occasions };

    const fits = await follow(estimate(panel, plan, context.runtime), context);
    if (!plan.pooled && fits.every(({ root }) => !root))
      throw new TaulineError('singular', collapse(tau), { kind: 'failure' });
    if (!plan.pooled) fits.forEach(({ root }, k) => warnOfRoot(root, tau[k], options, context.warn));

    const onDesign = (b?: Float64Array | null): Float64Array | null => (b ? multiply(back, b) : null);
    const levels = fits.map(({ pooled, root }) => ({
      estimates: onDesign(plan.pooled ? pooled : root?.coefficients),
      baseline: multiply(back, pooled),
    }));
    let uncertainty: Uncertainty | undefined;
    if (inference === 'sandwich' || inference === 'corrected-sandwich') {
      const isCorrected = inference === 'corrected-sandwich';
      const sandwiches = fits.map(({ root }, k) => {
        const corrected = isCorrected && root && unsmoothedInfluence(panel, tau[k], root, context.runtime);
        return root && { bread: back, scores: corrected || root.influence };
      });
      uncertainty = {
        ...jointSandwich(sandwiches),
        method: inference,
        df: isCorrected ? count - design.x.cols : undefined,
      };
    } else if (inference === 'bootstrap') {
      const drawn = await runBootstrap(
        context,
        equationsDraw,
        { panel, plan },
        { rows: count, replicates: options.replicates },
      );
      const draws = drawn.map((draw) => draw.map(onDesign));
      const estimates = levels.map((level) => level.estimates);
      uncertainty = drawUncertainty(draws, { estimates, tau, interval: 'normal' }, context.warn);
    }
    const report = reportLevels(design.schema, levels, { baseline: 'pooled', uncertainty }, options);
    const correlations = fits.flatMap(({ root }, k) => (root ? correlationRows(root, tau[k]) : []));
    return {
      ...report,
      tables: { ...tablesOf({ correlations }), ...report.tables },
      statistics: fits.map(({ root }, k) => ({
        tau: tau[k],
        subjects: count,
        ...(!plan.pooled && { lags, converged: root !== undefined && root.change <= options.tolerance }),
        ...(root && { iterations: root.iterations, frozenAt: root.frozenAt, shrinkage: root.shrinkage }),
      })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      settled: { inference, correlation: plan.structure },
    };
  },

  predict: predictLevels,
  predictor: ({ schema, tau, estimates }) => ({ schema, tau, coefficients: estimates }),
  recoverUncertainty: covarianceFromTable,

  views(fit) {
    const { correlations } = fit.tables;
    return {
      charts: {
        coefficients: () => coefficientChart(fit.coefficients, { baseline: 'pooled' }),
        ...(correlations && { correlations: () => lagChart(correlations) }),
      },
    };
  },
});
