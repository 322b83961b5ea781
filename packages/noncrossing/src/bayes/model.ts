import { coefficientRows, defineModel, refuseOption, TaulineError, warnOfCrossing, type Design } from '@tauline/core';
import type { Context, DrawUncertainty, Frame, OptionValues, PredictionResult, RunContext } from '@tauline/core';
import { flag, summariseDraws } from '@tauline/core/internal';
import { coefficientTraces, summariseTraces } from '@tauline/likelihood/internal';
import { extent, multiplyTransposed, range, rowOf, type DenseMatrix } from '@tauline/numeric';
import { gapTable, levelStatistics } from '@tauline/resample/internal';
import { distributionColumns } from '../curve';
import { domainTable, flagOutside, scaled } from '../domain';
import { checkMethod, formerNames, methodConditions, predictOptions } from '../options';
import { fromUnits, inUnits } from '../standard';
import { viewsOf } from '../views';
import { fitDasGhosal, readDasGhosal } from './das-ghosal';
import { METHODS_BY_OPTION, options, type BayesOptions } from './options';
import type { Posterior, Reading } from './posterior';
import { fitLaplace, readLaplace } from './rodrigues-fan';
import { hasPlanes, keptOfTraces, migrations, planeUncertainty, recoverUncertainty, withEstimates } from './state';
import type { BayesState, MethodState } from './state';
import { fitYangTokdar, readYangTokdar } from './yang-tokdar';

const FITS = {
  'yang-tokdar': fitYangTokdar,
  'rodrigues-fan': fitLaplace,
  'asymmetric-laplace': fitLaplace,
  'das-ghosal': fitDasGhosal,
};

/** How many times as long a second run is, and the longest that is made unasked. */
const SECOND_RUN = { factor: 4, mostSeconds: 60 };
const USUAL_ITERATIONS = {
  'yang-tokdar': 10_000,
  'das-ghosal': 10_000,
  'rodrigues-fan': 5000,
  'asymmetric-laplace': 5000,
};

/** From measured times of one iteration. Every move of every sampler reads all the rows, or a fixed share of them. */
function samplingSeconds(
  { rows, cols }: DenseMatrix,
  { method, tau, iterations = 0, chains = 2 }: BayesOptions,
): number {
  const moves = chains * iterations;
  if (method === 'yang-tokdar') return moves * (cols + 3) * cols * (1.2e-5 + 2e-8 * rows);
  if (method === 'das-ghosal') return moves * rows * 3 ** cols * 1.2e-7;
  return moves * tau.length * rows * (5e-8 + 2e-9 * cols ** 2);
}

/** Chains of the default length that mix poorly are run again for longer, unless that would take too long. */
async function samplePosterior(
  design: Design<DenseMatrix>,
  given: BayesOptions,
  context: RunContext,
): Promise<Posterior<MethodState>> {
  const run = async (iterations: number): Promise<Posterior<MethodState>> => {
    const settled = { ...given, iterations };
    context.expectSeconds(samplingSeconds(design.x, settled), 'The model "noncrossing" takes under a second.');
    return FITS[given.method](design, settled, context);
  };
  const first = await run(given.iterations ?? USUAL_ITERATIONS[given.method]);
  const iterations = SECOND_RUN.factor * USUAL_ITERATIONS[given.method];
  if (given.iterations !== undefined || samplingSeconds(design.x, { ...given, iterations }) > SECOND_RUN.mostSeconds)
    return first;
  let isPoor = false;
  summariseTraces(first.traces, given.level, { ...context, warn: () => (isPoor = true) });
  return isPoor ? run(iterations) : first;
}

// The model forms its own intervals, since two of its methods give them at any level.
const bayesPredictOptions = {
  ...predictOptions,
  interval: flag(false).help('Add credible limits for the quantiles.'),
  level: options.level,
};

/** The lower and upper limits of a row's quantile at the k-th level. */
type LimitsOf = (row: number, k: number) => ArrayLike<number>;

function read(posterior: MethodState, z: DenseMatrix, tau: readonly number[], draws?: DenseMatrix | null): Reading {
  if ('grid' in posterior) return readYangTokdar(posterior, z, tau);
  if ('form' in posterior) return readDasGhosal(posterior, z, tau, draws);
  if (tau.join() !== posterior.tau.join())
    refuseOption('tau', 'needs the method "yang-tokdar" or "das-ghosal". This fit has its own levels only');
  return readLaplace(posterior, z);
}

function quantilesOf({ posterior, domain, units }: BayesState, x: DenseMatrix, tau: readonly number[]): Float64Array[] {
  return read(posterior, scaled(domain, x), tau).quantiles.map((each) => fromUnits(each, units));
}

/** The limits from the refits of `bootstrap()`, which take the place of the credible ones. */
function bootstrapLimits(
  state: BayesState,
  { draws, states, interval }: DrawUncertainty,
  { x, tau, level }: { x: DenseMatrix; tau: readonly number[]; level: number },
): LimitsOf {
  const quantiles = quantilesOf(state, x, tau);
  const refitted = states?.map((own) => quantilesOf(own as BayesState, x, tau));
  const drawsOf = (i: number, k: number): ArrayLike<number> => {
    if (refitted) return refitted.map((own) => own[k][i]);
    const planes = draws[state.tau.indexOf(tau[k])];
    if (!planes) refuseOption('tau', `is ${tau[k]}, where the bootstrap has no draws. Fit at that level`);
    return multiplyTransposed(planes, rowOf(x, i));
  };
  return (i, k) => {
    const { lower, upper } = summariseDraws(quantiles[k][i], drawsOf(i, k), level, interval);
    return [lower ?? NaN, upper ?? NaN];
  };
}

function limitColumns(tau: readonly number[], rows: number, limitsOf: LimitsOf): Record<string, Float64Array> {
  const columns: Record<string, Float64Array> = {};
  tau.forEach((level, k) => {
    const limits = range(rows).map((i) => limitsOf(i, k));
    columns[`lower${level}`] = Float64Array.from(limits, (ends) => ends[0]);
    columns[`upper${level}`] = Float64Array.from(limits, (ends) => ends[1]);
  });
  return columns;
}

function predictBayesian(
  state: BayesState,
  data: Frame,
  { tau = [...state.tau], at, interval, level }: OptionValues<typeof bayesPredictOptions>,
  context: Context,
): PredictionResult {
  const { schema, domain, units, posterior } = state;
  const { x, rows } = context.code(data, schema);
  const z = scaled(domain, x);
  const drawn = context.uncertainty && 'draws' in context.uncertainty ? context.uncertainty : undefined;
  const reading = read(posterior, z, tau, drawn?.draws[0]);
  const quantiles = reading.quantiles.map((each) => fromUnits(each, units));
  const outside = flagOutside(domain, z, rows, context);
  warnOfCrossing(tau, quantiles, rows, context.warn);
  const findLimits = (): LimitsOf => {
    if (drawn?.method === 'bootstrap') return bootstrapLimits(state, drawn, { x, tau, level });
    const credible = reading.limits(level);
    return (i, k) => fromUnits(credible(i, k), units);
  };
  const columns = {
    outside,
    ...(interval && limitColumns(tau, x.rows, findLimits())),
    ...distributionColumns(at, x.rows, inUnits(reading.curve, units), context.warn),
  };
  const gradients = (): Record<string, DenseMatrix> => Object.fromEntries(state.tau.map((each) => [`q${each}`, x]));
  return { tau, rows, quantiles, columns, gradients: hasPlanes(posterior) ? gradients : undefined };
}

export const bayesianModel = defineModel({
  name: 'bayesian',
  description:
    'Bayesian quantile regression at many levels together, with credible bands and diagnostics of the sampler.',
  capabilities: ['quantiles'],
  options,
  conditions: methodConditions(METHODS_BY_OPTION),
  predictOptions: bayesPredictOptions,
  mainOptions: ['iterations', 'chains'],
  formerNames,

  async fit(data, given, context) {
    checkMethod(given, METHODS_BY_OPTION);
    const { formula, tau, method, level } = given;
    const design = context.design(data, { formula });
    const { schema, x, y, rowsUsed, rowsDropped } = design;
    if (x.rows < x.cols + 3)
      throw new TaulineError(
        'too-few-rows',
        `A posterior for ${x.cols} columns needs at least ${x.cols + 3} rows, but there are ${x.rows}.`,
      );
    const distinct = new Set(y).size;
    const found = await samplePosterior(design, given, context);
    if (distinct < y.length / 10)
      context.warn(
        'ties',
        `The response has only ${distinct} distinct values, but the model takes it to be continuous. Its intervals may be far too narrow.`,
      );
    const { domain, units, traces, coefficient, statistics, state: posterior } = found;
    const { summaries, worst } = summariseTraces(traces, level, context);
    const state: BayesState = { schema, tau, domain, units, posterior, ...keptOfTraces(posterior, traces) };
    const fitted = quantilesOf(state, x, tau);
    return {
      uncertainty: state.traces ? found.uncertainty : planeUncertainty(traces, state, method === 'rodrigues-fan'),
      coefficients: coefficient
        ? tau.flatMap((each, k) => coefficientRows(schema, each, (j) => coefficient(summaries, k, j)))
        : [],
      statistics: levelStatistics(tau, y, fitted).map((row) => ({
        ...row,
        domain: domain.kind,
        ...statistics,
        ...worst,
      })),
      rowsUsed,
      rowsDropped,
      tables: { ...domainTable(domain), ...gapTable(tau, fitted), ...found.tables },
      state,
    };
  },

  predict: predictBayesian,
  withEstimates,

  levelRange({ posterior }) {
    if ('grid' in posterior) return extent(posterior.grid);
    return 'form' in posterior ? [0, 1] : undefined;
  },

  views(fit, data, context) {
    const { schema, chainCount, traces = coefficientTraces(fit, chainCount) } = fit.state;
    return viewsOf(fit, data, context, { schema, traces, planes: fit.coefficients.length > 0 });
  },

  migrations,
  recoverUncertainty,
});
