import { defineModel, TaulineError } from '@tauline/core';
import type { Coefficient, Design, FitResult, Frame, RunContext, Statistics, Warn } from '@tauline/core';
import { NO_SUMMARY } from '@tauline/core/internal';
import { Centring, indexLikelihood, rowWeights, samplePosterior, withWholeFrequencies } from '@tauline/likelihood';
import type { Likelihood, Parameter, ParameterKind } from '@tauline/likelihood';
import { centreColumns, chainUncertainty, findEstimates, likelihoodFormerNames } from '@tauline/likelihood/internal';
import { multiply, type DenseMatrix } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import { withAliased } from '../coefficients';
import { frontierSetup, normalSetup, ordinalSetup, varianceStart, type Sample, type Setup } from './families';
import { meanInefficiency } from './frontier';
import { readLimits } from './limits';
import {
  checkOptions,
  frontierSide,
  isDiscrete,
  limitedConditions,
  limitedOptions,
  limitedPredictOptions,
} from './options';
import type { Inefficiency, LimitedOptions, LimitOptions, VarianceForm } from './options';
import { predictLimited } from './predict';
import { scaleFactor } from './rows';
import { asLevels, locationDesign, varianceDesign } from './sample';
import { separatedTerms } from './separation';
import { migrations, recoverUncertainty, withEstimates, type State } from './state';
import { limitedViews } from './views';

const USUAL_INEFFICIENCY = 'half-normal';

type Variance = ReturnType<typeof varianceDesign> & { readonly form: VarianceForm };
type FamilySetup = Setup & { readonly levels?: readonly string[] };

/** A likelihood whose parameters are the slopes, the family's scalars, and the slopes of the variance. */
interface Problem {
  readonly sample: Sample;
  readonly setup: FamilySetup;
  readonly variance?: Variance;
  readonly likelihood: Likelihood;
  readonly centring: Centring;
}

/** What either method finds. It has a coefficient for each parameter. */
type Estimated = Pick<FitResult<State>, 'coefficients' | 'tables' | 'uncertainty'> &
  Pick<State, 'posterior'> & { readonly statistics: Statistics };

function limitsIn({ leftCensoring, rightCensoring, leftTruncation, rightTruncation }: LimitedOptions): LimitOptions {
  const limits = Object.entries({ leftCensoring, rightCensoring, leftTruncation, rightTruncation });
  return Object.fromEntries(limits.filter(([, limit]) => limit !== undefined));
}

function setUpFrontier(sample: Sample, y: Float64Array, options: LimitedOptions, warn: Warn): Setup {
  const { family, method, inefficiency = USUAL_INEFFICIENCY, restrict, start } = options;
  const side = frontierSide(family);
  const setup = frontierSetup(sample, y, side, inefficiency, method === 'likelihood' && !restrict && !start);
  if (setup.wrongSkew) {
    const outcome = setup.scalars[1].upper === 0 ? ' The fit is least squares, with sigmaU at 0.' : '';
    warn(
      'wrong-skew',
      `The residuals are not skewed to the ${side < 0 ? 'left' : 'right'}, as those of a ${family.replace('-', ' ')} are, so they show no inefficiency.${outcome}`,
    );
  }
  return setup;
}

function parametersOf(names: readonly string[], setup: Setup, variance: Variance | undefined): Parameter[] {
  const varianceStarts = variance ? varianceStart(variance.x, variance.form, setup.scale) : [];
  const parameters = [
    ...names.map((name, j) => ({ name, start: setup.slopes[j] })),
    ...setup.scalars,
    ...(variance?.names ?? []).map((name, j) => ({ name: `variance.${name}`, start: varianceStarts[j] })),
  ];
  const clash = parameters.find(({ name }, j) => parameters.findIndex((other) => other.name === name) < j);
  if (!clash) return parameters;
  throw new TaulineError(
    'bad-formula',
    `"${clash.name}" names both a regressor and a parameter of this model. Rename the column.`,
  );
}

function poseProblem(data: Frame, design: Design<DenseMatrix>, options: LimitedOptions, context: RunContext): Problem {
  const { family, varianceFormula, varianceForm: form = 'one-plus-exp' } = options;
  const { schema, offset } = design;
  const variance =
    varianceFormula === undefined
      ? undefined
      : { ...varianceDesign(data.take(design.rows), varianceFormula, options, context), form };
  const { weights, frequencies } = rowWeights(design, options);
  const { x, centres } = centreColumns(design, options.method === 'bayes');
  const mass = weights && frequencies ? times(weights, frequencies) : (weights ?? frequencies);
  const sample: Sample = { name: String(schema.response), x, intercept: schema.intercept, offset, mass, frequencies };

  let setup: FamilySetup;
  if (isDiscrete(family)) {
    const response = asLevels(design.response, sample.name);
    setup = { ...ordinalSetup(sample, response, family, variance?.form), levels: response.levels };
  } else if (family === 'normal') {
    const limits = limitsIn(options);
    setup = normalSetup(sample, design.y, readLimits(limits, data, design.rows), limits, variance?.form);
  } else setup = setUpFrontier(sample, design.y, options, context.warn);

  const parameters = parametersOf(design.names, setup, variance);
  const predictors = [{ x, offset }, ...setup.scalars.map(() => ({})), ...(variance ? [variance] : [])];
  const likelihood = indexLikelihood({ rows: x.rows, predictors, parameters, weights, frequencies, row: setup.row });
  return { sample, setup, variance, likelihood, centring: new Centring(centres) };
}

/** The maximum. A term that separates the responses is on its way to infinity, so it gets no standard error. */
async function maximumLikelihood(problem: Problem, options: LimitedOptions, context: RunContext): Promise<Estimated> {
  const { sample, setup, variance, likelihood, centring } = problem;
  const result = await findEstimates(likelihood, options, context, { centring });
  if (!setup.interval || options.optimizer === 'none') return result;
  const { theta } = result.maximum;
  const end = sample.x.cols + setup.scalars.length;
  const sigma = setup.levels || setup.scalars.length === 0 ? 1 : theta[sample.x.cols];
  const index = variance && multiply(variance.x, theta.subarray(end));
  const unused = new Float64Array(2);
  const separated = separatedTerms(sample, setup.interval, result.maximum, {
    names: likelihood.parameters.slice(0, setup.levels ? end : sample.x.cols).map(({ name }) => name),
    logit: options.family === 'logit',
    scaleAt: (i) => sigma * (index ? scaleFactor(variance.form, index[i], unused) : 1),
    warn: context.warn,
  });
  const coefficients = result.coefficients.map((row) =>
    row.stdError && separated.includes(row.term) ? { ...row, ...NO_SUMMARY } : row,
  );
  return { ...result, coefficients };
}

async function posteriorMean(problem: Problem, options: LimitedOptions, context: RunContext): Promise<Estimated> {
  const { sample, likelihood, centring } = problem;
  const names = likelihood.parameters.map(({ name }) => name);
  const kinds = names.map((name, j): ParameterKind => {
    if (j < sample.x.cols) return 'regressor';
    return name.startsWith('sigma') ? 'scale' : 'other';
  });
  const { chains, ...result } = await samplePosterior(likelihood, options, context, { kinds, centring });
  const posterior = { names, chainCount: chains.length, charts: options.chainCharts };
  return { ...result, posterior, uncertainty: chainUncertainty(chains) };
}

function frontierStatistics(inefficiency: Inefficiency, scalars: Float64Array, warn: Warn): Statistics {
  const [v, u, mu = 0] = scalars;
  if (mu < -5 * u)
    warn(
      'diverging',
      'mu is far below 0, where the truncated normal tends to the exponential and its parameters are barely determined. Use the inefficiency "exponential".',
    );
  return {
    inefficiency,
    sigma: Math.hypot(v, u),
    lambda: u / v,
    meanInefficiency: meanInefficiency(inefficiency, scalars),
  };
}

function coefficientTable({ schema, slopes, scalars, variance }: State, rows: readonly Coefficient[]): Coefficient[] {
  const end = slopes.length + scalars.length;
  const ofVariance = variance ? withAliased(variance.schema, rows.slice(end), 'variance.') : [];
  return [
    ...withAliased(schema, rows),
    ...rows.slice(slopes.length, end),
    ...ofVariance.slice(variance?.schema.intercept ? 1 : 0),
  ];
}

export const limitedModel = defineModel({
  name: 'limited',
  description:
    'Probit, logit, ordinal, Tobit and truncated regression and stochastic frontiers, by maximum likelihood or Bayes.',
  capabilities: ['any-level'],
  options: limitedOptions,
  predictOptions: limitedPredictOptions,
  mainOptions: ['family', 'leftCensoring', 'rightCensoring'],
  conditions: limitedConditions,
  formerNames: likelihoodFormerNames,

  async fit(given, options, context) {
    checkOptions(options);
    const { family, method, inefficiency = USUAL_INEFFICIENCY } = options;
    const data = withWholeFrequencies(given, options, context.warn);
    const design = locationDesign(data, options, context);
    const problem = poseProblem(data, design, options, context);
    const result = await (method === 'bayes' ? posteriorMean : maximumLikelihood)(problem, options, context);

    const { setup, variance } = problem;
    const theta = Float64Array.from(result.coefficients, ({ estimate }) => Number(estimate));
    const end = design.x.cols + setup.scalars.length;
    const state: State = {
      family,
      schema: design.schema,
      slopes: theta.slice(0, design.x.cols),
      scalars: theta.slice(design.x.cols, end),
      limits: limitsIn(options),
      levels: setup.levels ?? [],
      inefficiency,
      variance: variance && { schema: variance.schema, form: variance.form, slopes: theta.slice(end) },
      weights: options.weights,
      frequency: options.frequency,
      posterior: result.posterior,
    };
    const ofFrontier = frontierSide(family) ? frontierStatistics(inefficiency, state.scalars, context.warn) : {};
    return {
      coefficients: coefficientTable(state, result.coefficients),
      statistics: [{ family, ...ofFrontier, ...result.statistics }],
      tables: { response: setup.summary, ...result.tables },
      rowsUsed: design.rowsUsed,
      rowsDropped: given.rowCount - design.rowsUsed,
      state,
      uncertainty: result.uncertainty,
    };
  },

  predict: predictLimited,
  withEstimates,
  views: limitedViews,
  migrations,
  recoverUncertainty,
});
