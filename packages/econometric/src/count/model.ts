import {
  coefficientRows,
  counted,
  defineModel,
  Frame,
  refuseLag,
  TaulineError,
  type Design,
  type RunContext,
} from '@tauline/core';
import type { CountForm } from '@tauline/distributions';
import {
  estimate,
  indexLikelihood,
  maximise,
  rowWeights,
  withWholeFrequencies,
  type Estimates,
  type Likelihood,
  type Parameter,
} from '@tauline/likelihood';
import { Cholesky, gram, mean, multiply, multiplyTransposed, takeColumns, type DenseMatrix } from '@tauline/numeric';
import { chiSquareCdf } from '@tauline/numeric/special';
import { groupSums } from '../panel/groups';
import { incompleteColumns } from '../side-formulas';
import { countOptions, countPredictOptions, type CountOptions } from './options';
import { effectParameters, identifiedColumns, panelLikelihood } from './panel';
import { predictCounts, type State } from './predict';
import { countRow } from './rows';
import { countViews } from './views';

type Dense = Design<DenseMatrix>;

function checkOptions({ family, cluster, effects, zeroFormula, dispersionFormula, frequency }: CountOptions): void {
  const refuse = (message: string): never => {
    throw new TaulineError('bad-option', message);
  };
  if ((cluster === undefined) !== (effects === undefined)) refuse('A panel model needs both "cluster" and "effects".');
  if (effects && (family === 'cmp' || zeroFormula || frequency))
    refuse('A panel model takes neither the family "cmp", nor "zeroFormula", nor "frequency".');
  if (dispersionFormula && family !== 'cmp') refuse('"dispersionFormula" is for the family "cmp".');
}

/** The design of the mean, on the rows that every formula can use and whose count is not negative. */
function meanDesign(data: Frame, options: CountOptions, context: RunContext): Dense {
  const { formula, weights, cluster, referenceLevel, zeroFormula, dispersionFormula, frequency } = options;
  const incomplete = incompleteColumns(data, { zeroFormula, dispersionFormula });
  const design = context.design(data, {
    formula,
    weights,
    cluster,
    referenceLevel,
    offset: 'keep',
    columns: [...incomplete, ...(frequency ? [frequency] : [])],
  });
  const negative = design.y.filter((value) => value < 0).length;
  if (negative === design.rowsUsed || design.y.every((value) => value < 0.5))
    throw new TaulineError('no-events', `"${design.schema.response}" has no count above 0.`);
  if (negative === 0) return design;
  refuseLag(formula, 'negative counts, whose rows are left out');
  context.warn('rows-dropped', `Left out ${counted(negative, 'row')} with a negative count.`);
  const kept = design.rows.filter((_, i) => design.y[i] >= 0);
  const narrowed = meanDesign(data.take(kept), options, context);
  return { ...narrowed, rows: narrowed.rows.map((k) => kept[k]) };
}

function named(design: Dense, prefix: string, start: ArrayLike<number>): Parameter[] {
  return design.names.map((name, j) => ({ name: prefix + name, start: start[j] ?? 0 }));
}

/** One step of reweighted least squares from the counts themselves. */
function firstGuess({ x, offset }: Dense, y: Float64Array): Float64Array {
  const centre = mean(y);
  const guess = y.map((count) => (count + centre) / 2);
  return new Cholesky(gram(x, guess)).solve(
    multiplyTransposed(
      x,
      guess.map((mu, i) => mu * (Math.log(mu) - (offset?.[i] ?? 0)) + y[i] - mu),
    ),
  );
}

function warnOfDivergence(
  result: Estimates,
  designs: readonly (Dense | undefined)[],
  form: CountForm,
  { warn }: RunContext,
): void {
  let start = 0;
  const [means, dispersions, zeros] = designs.map((design, k) => {
    const width = design?.x.cols ?? Number(k === 1 && form.family !== 'poisson');
    const theta = result.maximum.theta.subarray(start, (start += width));
    return design && multiply(design.x, theta).map((value, i) => value + (design.offset?.[i] ?? 0));
  });
  const centre = mean(designs[0]?.y ?? []);
  if (form.family !== 'cmp' && means?.some((eta) => eta < Math.log(centre) - 17)) {
    warn(
      'diverging',
      'Some fitted means are practically 0. If a factor level has no events, its coefficient is on its way to minus infinity.',
    );
  }
  if (dispersions?.some((eta) => eta > 5))
    warn(
      'diverging',
      'nu is near 0, the geometric limit, where the coefficients of the "mu" form diverge. Use the cmpForm "lambda", or the family "nb2".',
    );
  if (zeros && mean(zeros.map((eta) => Number(eta < (form.zeroLink === 'probit' ? -4.5 : -12)))) > 0.1) {
    warn(
      'diverging',
      'The probability of an extra zero is practically 0 in many rows, so its coefficients diverge. The data may have no excess zeros.',
    );
  }
}

export const countModel = defineModel({
  name: 'count',
  description:
    'Regression for counts: Poisson, negative binomial and Conway-Maxwell-Poisson, with zero inflation or panel effects.',
  capabilities: [],
  options: countOptions,
  predictOptions: countPredictOptions,

  async fit(given, options, context) {
    checkOptions(options);
    const { family, effects, referenceLevel } = options;
    const data = withWholeFrequencies(given, options, context.warn);
    let design = meanDesign(data, options, context);
    const y = design.y.map(Math.round);
    const rounded = design.y.filter((value, i) => value !== y[i]).length;
    if (rounded > 0)
      context.warn('counts-rounded', `Rounded the count to a whole number in ${counted(rounded, 'row')}.`);
    const side = (formula: string): Dense =>
      context.design(data.take(design.rows), { formula, response: 'none', offset: 'keep', referenceLevel });
    const dispersion = family === 'cmp' ? side(options.dispersionFormula ?? '~ 1') : undefined;
    const zero = options.zeroFormula ? side(options.zeroFormula) : undefined;
    const form: CountForm = { family, cmpForm: dispersion && options.cmpForm, zeroLink: zero && options.zeroLink };
    const weights = rowWeights(design, options);
    const build = (own: CountForm, parameters: Parameter[]): Likelihood => {
      const predictors = [
        design,
        ...(own.family === 'poisson' ? [] : [dispersion ?? {}]),
        ...(own.zeroLink && zero ? [zero] : []),
      ];
      return indexLikelihood({ rows: y.length, predictors, parameters, ...weights, row: countRow(own, y) });
    };

    // Each model starts from the next simpler one.
    let likelihood = build({ family: 'poisson' }, named(design, '', firstGuess(design, y)));
    const poisson =
      (family !== 'poisson' || zero || effects) && options.optimizer !== 'none'
        ? await maximise(likelihood, context)
        : undefined;
    let parameters = poisson ? named(design, '', poisson.theta) : [...likelihood.parameters];
    const panel = effects &&
      design.cluster && {
        ...design,
        y,
        cluster: design.cluster,
        weights: weights.weights,
        poisson: family === 'poisson',
        effects,
      };
    if (panel) {
      const kept =
        panel.poisson && effects === 'fixed'
          ? identifiedColumns(panel, design.names, context.warn)
          : [...design.names.keys()];
      design = {
        ...design,
        x: takeColumns(design.x, kept),
        schema: { ...design.schema, kept: kept.map((j) => design.schema.kept[j]) },
      };
      likelihood = panelLikelihood(
        { ...panel, x: design.x },
        [...kept.map((j) => parameters[j]), ...effectParameters(panel)],
        context.warn,
      );
    } else {
      if (family !== 'poisson')
        parameters.push(
          ...(dispersion ? named(dispersion, 'dispersion.', []) : [{ name: 'alpha', start: 0.5, lower: 0 }]),
        );
      if (zero && poisson && family !== 'poisson') {
        const base = await maximise(build({ ...form, zeroLink: undefined }, parameters), context);
        parameters = parameters.map((parameter, j) => ({ ...parameter, start: base.theta[j] }));
      }
      if (zero) parameters.push(...named(zero, 'zero.', zero.schema.intercept ? [-1] : []));
      if (family !== 'poisson' || zero || poisson) likelihood = build(form, parameters);
    }
    const result = await estimate(likelihood, options, context);
    if (!panel) warnOfDivergence(result, [design, dispersion, zero], form, context);

    const { theta, value } = result.maximum;
    let next = 0;
    const rowsOf = (own: Dense | undefined, prefix = ''): typeof result.coefficients => {
      const found = result.coefficients.slice(next, (next += own?.x.cols ?? 0));
      return own
        ? coefficientRows(own.schema, undefined, (j) => ({
            ...found[j],
            term: own.schema.names[own.schema.kept[j]],
          })).map((row) => ({ ...row, term: prefix + row.term }))
        : [];
    };
    const scalars = theta.length - design.x.cols - (dispersion?.x.cols ?? 0) - (zero?.x.cols ?? 0);
    const coefficients = [
      ...rowsOf(design),
      ...result.coefficients.slice(next, (next += scalars)),
      ...rowsOf(dispersion, 'dispersion.'),
      ...rowsOf(zero, 'zero.'),
    ];
    const tables = { ...result.tables };
    if (poisson && !zero && !panel && !options.restrict && !options.dispersionFormula) {
      // For the negative binomial, alpha = 0 lies on the boundary, which halves the p-value.
      const statistic = Math.max(0, 2 * (value - poisson.value));
      tables.overdispersion = Frame.from([
        {
          test: 'likelihood ratio against Poisson',
          statistic,
          pValue: chiSquareCdf(statistic, 1, 'upper') / (dispersion ? 1 : 2),
        },
      ]);
    }
    let scale: State['scale'];
    if (panel && effects === 'random')
      scale = panel.poisson
        ? 1
        : theta[theta.length - 2] > 1
          ? theta[theta.length - 1] / (theta[theta.length - 2] - 1)
          : NaN;
    else if (panel) {
      const means = groupSums(
        panel.cluster,
        multiply(design.x, theta).map((eta, i) => Math.exp(eta + (design.offset?.[i] ?? 0))),
      );
      scale = {
        cluster: String(options.cluster),
        ratios: new Map(
          Array.from(groupSums(panel.cluster, y), (total, g) => [panel.cluster.levels[g], total / means[g]]),
        ),
      };
    }
    const schemas = [
      design.schema,
      ...(panel || family === 'poisson' ? [] : [dispersion?.schema ?? null]),
      ...(zero ? [zero.schema] : []),
    ];
    const state: State = { ...form, schemas, estimates: theta, covariance: result.covariance, effects, scale };
    const nu = dispersion && !options.dispersionFormula ? { nu: Math.exp(-theta[design.x.cols]) } : {};
    return {
      coefficients,
      statistics: [{ family, ...nu, ...result.statistics }],
      tables,
      rowsUsed: y.length,
      rowsDropped: given.rowCount - y.length,
      state,
    };
  },

  predict: predictCounts,
  views: (fit, data, context) => (data ? countViews(fit, data, context) : {}),
});
