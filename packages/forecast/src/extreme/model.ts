// Quantiles at levels where few rows lie, or none.
import { coefficientChart, counted, defineModel, option, refuseOption, TaulineError, values } from '@tauline/core';
import { warnOfCrossing } from '@tauline/core';
import type {
  Context,
  Design,
  FitResult,
  Frame,
  OptionValues,
  PredictionResult,
  RunContext,
  Schema,
  Statistics,
} from '@tauline/core';
import { choice, closing, flag, levelList, optional, planeRows } from '@tauline/core/internal';
import { median, multiply, quantile, type DenseMatrix } from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import { drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import * as v from 'valibot';
import { curvesChart } from '../tail-chart';
import { extrapolationDraw, indexDraw, subsampleDraw, subsampleSize } from './draws';
import { fitLevels, Sampler, shareOf, signOf, type Problem } from './sides';
import type { Tail } from './tails';
import { fitLadder, readLadder, type Ladder } from './wang-li-he';

const EXTRAPOLATIONS = ['pareto', 'hill', 'pickands'] as const;

const extremeOptions = {
  formula: option.formula,
  tau: levelList(0.99).help('The quantile levels, in either tail.'),
  method: choice([...EXTRAPOLATIONS, 'wang-li-he', 'direct'], 'pareto').help(
    'How the tail is extended. "direct" extends nothing, and gives the plain fit intervals that suit extreme levels.',
  ),
  tailShare: optional(v.pipe(values.fraction, v.ltValue(0.25))).help(
    'The share of the rows that the tail is learnt from: 0.1, or 4.5n^(−2/3) for "wang-li-he".',
  ),
  commonIndex: flag(false).help('Give all rows the mean of their tail indices.'),
  inference: choice(['bootstrap', 'none'], 'bootstrap').help(
    'How intervals are found. The method "wang-li-he" has none.',
  ),
  replicates: option.replicates,
  level: option.level,
};

type ExtremeOptions = OptionValues<typeof extremeOptions>;
type Fitted = Omit<FitResult<ExtremeState>, 'rowsUsed' | 'rowsDropped'>;

export interface ExtremeState {
  readonly schema: Schema;
  readonly tau: readonly number[];
  /** For each level its coefficients, or the ladder that it is read from. */
  readonly levels: readonly (Float64Array | Ladder)[];
}

const TAIL_SHARE = 0.1;
/** With fewer rows than this in the tail for each coefficient, an extrapolation is little better than a guess. */
const TAIL_ROWS_FOR_COEFFICIENT = 15;
/** A subsample must hold the spacing that scales it. */
const FEWEST_IN_SUBSAMPLE = 40;

function withCoefficients(
  { schema }: Design,
  tau: readonly number[],
  levels: readonly Float64Array[],
): Omit<Fitted, 'statistics'> {
  const coefficients = planeRows({ schema, tau, coefficients: levels });
  return { coefficients, state: { schema, tau, levels }, robustTo: ['extreme-levels'] };
}

/** The index less the median bias of its simulated values, and their basic interval. */
async function correctIndex(
  problem: Problem,
  tail: Tail,
  options: ExtremeOptions,
  context: RunContext,
): Promise<Statistics> {
  const plan = { rows: problem.y.length, replicates: options.replicates, stage: 'tail index' };
  const indices = (await runBootstrap(context, indexDraw, { ...problem, tail }, plan)).map(({ index }) => index);
  if (indices.length < 2) return {};
  const reflect = (level: number): number => 2 * tail.index - quantile(indices, level);
  const outside = (1 - options.level) / 2;
  return {
    correctedIndex: 2 * tail.index - median(indices),
    indexLower: reflect(1 - outside),
    indexUpper: reflect(outside),
  };
}

async function fitExtrapolated(
  design: Design<DenseMatrix>,
  problem: Problem,
  options: ExtremeOptions,
  context: RunContext,
): Promise<Fitted> {
  const { x, tau, tailShare } = problem;
  const { coefficients, tails } = closing(new Sampler(context.runtime, x), (sampler) => fitLevels(sampler, problem));
  const tailRows = Math.round(tailShare * x.rows);
  if (tails.size > 0 && tailRows < TAIL_ROWS_FOR_COEFFICIENT * x.cols) {
    const need = `${TAIL_ROWS_FOR_COEFFICIENT * x.cols} are needed. Use fewer terms, or raise "tailShare".`;
    context.warn('unreliable-inference', `The tail is learnt from ${counted(tailRows, 'row')}, where ${need}`);
  }
  const corrections = new Map<number, Statistics>();
  const statisticsOf = (level: number): Statistics => {
    const tail = shareOf(level) < tailShare ? tails.get(signOf(level)) : undefined;
    return { tau: level, tailShare, tailIndex: tail?.index ?? null, ...(tail && corrections.get(signOf(level))) };
  };
  const fitted = withCoefficients(design, tau, coefficients);
  if (options.inference === 'none') return { ...fitted, statistics: tau.map(statisticsOf) };
  const draws = await runBootstrap(context, extrapolationDraw, problem, {
    rows: x.rows,
    replicates: options.replicates,
  });
  for (const [sign, tail] of tails) corrections.set(sign, await correctIndex(problem, tail, options, context));
  const settings = { estimates: coefficients, tau, interval: 'percentile' } as const;
  const uncertainty = drawUncertainty(
    draws.map((draw) => draw.coefficients),
    settings,
    context.warn,
  );
  return { ...fitted, statistics: tau.map(statisticsOf), uncertainty };
}

async function fitDirect(
  design: Design<DenseMatrix>,
  { tau, inference, replicates }: ExtremeOptions,
  context: RunContext,
): Promise<Fitted> {
  const { x, y } = design;
  const estimates = closing(new Sampler(context.runtime, x), (sampler) =>
    tau.map((level) => times(sampler.sample(y, signOf(level)).fitAt(shareOf(level)), signOf(level))),
  );
  const statistics = tau.map((level) => ({ tau: level, tailRows: Number((shareOf(level) * x.rows).toPrecision(12)) }));
  if (statistics.some(({ tailRows }) => tailRows < x.cols))
    context.warn(
      'unreliable-inference',
      'A level lies beyond the data, where the direct fit cannot follow. Use the method "pareto".',
    );
  const fitted = { ...withCoefficients(design, tau, estimates), statistics };
  if (inference === 'none') return fitted;
  const size = subsampleSize(x.rows);
  if (size < FEWEST_IN_SUBSAMPLE + x.cols)
    throw new TaulineError(
      'too-few-rows',
      `Subsamples of ${size} rows are too small. Set "inference" to "none", or use the method "pareto".`,
    );
  const draws = await runBootstrap(
    context,
    subsampleDraw,
    { x, y, tau },
    { rows: x.rows, size, replicates, stage: 'subsampling' },
  );
  const settings = { estimates, tau, interval: 'percentile', method: 'subsampling' } as const;
  return {
    ...fitted,
    uncertainty: drawUncertainty(
      draws.map((draw) => draw.coefficients),
      settings,
      context.warn,
    ),
  };
}

function fitLadders(
  { x, y, schema }: Design<DenseMatrix>,
  { tau, tailShare, commonIndex }: ExtremeOptions,
  { runtime }: Context,
): Fitted {
  const signs = [...new Set(tau.map(signOf))];
  const ladders = closing(new Sampler(runtime, x), (sampler) =>
    signs.map((sign) => fitLadder(sampler.sample(y, sign), tailShare, commonIndex)),
  );
  const levels = tau.map((level) => ladders[signs.indexOf(signOf(level))]);
  const inner = tau.find((level, k) => shareOf(level) > levels[k].share);
  if (inner !== undefined)
    refuseOption(
      'tau',
      `holds ${inner}, which is short of the tail that "wang-li-he" extends. Use the method "pareto"`,
    );
  const statistics = levels.map(({ share, meanIndex }, k) => ({ tau: tau[k], tailShare: share, tailIndex: meanIndex }));
  return { coefficients: [], statistics, state: { schema, tau, levels } };
}

function predictExtreme({ schema, tau, levels }: ExtremeState, data: Frame, context: Context): PredictionResult {
  const { x, rows } = context.code(data, schema);
  const columns: Record<string, Float64Array> = {};
  const quantiles = levels.map((own, k) => {
    if (own instanceof Float64Array) return multiply(x, own);
    const { least, indices } = readLadder(own, x);
    columns[signOf(tau[k]) > 0 ? 'lowerTailIndex' : 'upperTailIndex'] = indices;
    const lost = least.filter(Number.isNaN).length;
    if (lost > 0)
      context.warn(
        'not-estimable',
        `No result for ${counted(lost, 'row')} whose fitted tail crosses 0. Use the method "pareto".`,
      );
    return least.map((value, i) => -signOf(tau[k]) * value * (own.share / shareOf(tau[k])) ** indices[i]);
  });
  warnOfCrossing(tau, quantiles, rows, context.warn, 'Predict with "sort".');
  return { tau, quantiles, rows, columns };
}

export const extremeModel = defineModel({
  name: 'extreme',
  description: 'Quantile regression at levels beyond the data, by extending the tail.',
  capabilities: ['quantiles', 'scale-equivariant', 'sign-equivariant', 'design-equivariant'],
  options: extremeOptions,
  mainOptions: ['tailShare'],
  conditions: {
    commonIndex: { method: ['wang-li-he'] },
    tailShare: { method: [...EXTRAPOLATIONS, 'wang-li-he'] },
    replicates: { inference: ['bootstrap'], method: [...EXTRAPOLATIONS, 'direct'] },
  },

  async fit(data, options, context) {
    const { formula, tau, method, tailShare = TAIL_SHARE } = options;
    const design = context.design(data, { formula });
    const { x, y, rowsUsed, rowsDropped } = design;
    if (method === 'wang-li-he') return { ...fitLadders(design, options, context), rowsUsed, rowsDropped };
    if (method === 'direct') return { ...(await fitDirect(design, options, context)), rowsUsed, rowsDropped };
    return {
      ...(await fitExtrapolated(design, { x, y, tau, method, tailShare }, options, context)),
      rowsUsed,
      rowsDropped,
    };
  },

  predict: (state: ExtremeState, data, _options, context) => predictExtreme(state, data, context),
  predictor: ({ schema, tau, levels }) =>
    levels.every((own) => own instanceof Float64Array) ? { schema, tau, coefficients: levels } : undefined,
  views: (fit, data, context) => ({
    charts: {
      ...curvesChart(fit, data, 'Extreme quantiles', context),
      ...(fit.coefficients.length > 0 && { coefficients: () => coefficientChart(fit.coefficients) }),
    },
  }),
});
