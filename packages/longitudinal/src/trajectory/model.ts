import { counted, defineModel } from '@tauline/core';
import type { Chart, Coefficient, Fit, Mark, RunContext, Uncertainty, Warn } from '@tauline/core';
import { chartByLevel, finish, follow, groupRows, numbersOf, summariseDraws, tablesOf } from '@tauline/core/internal';
import { column } from '@tauline/numeric';
import { splineAt } from '@tauline/numeric/internal';
import { defineBootstrap, drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import { calibrate } from './calibration';
import { coefficientCurves, estimate, makeBins, withCusum } from './estimate';
import type { Bin, Curves, LevelFit, Plan } from './estimate';
import { conditions, makePlan, schemas, type Options } from './options';
import { evaluate, predict, predictOptions, type TrajectoryState } from './predict';
import { curveChart, curveTimes, fromUnit, quantileChart, readSeries, takeSeries, toUnit, type Series } from './series';

/** A power within half a step of the search's grid from an end of its range is at that end. */
const NEAR_END = 0.026;
/** The measured time of a fit at one level, for each row. */
const ROW_SECONDS = 4e-5;

/** The scales of time and of the response, on which the coefficients depend. */
type Held = Pick<TrajectoryState, 'range' | 'unit'>;

function curvesOf({ power, knots, coefficients }: Curves): Curves {
  return { power, knots, coefficients };
}

export const trajectoryDraw = defineBootstrap({
  name: 'trajectory-replicate',
  draw({ series, plan }: { series: Series; plan: Plan }, { runtime, weights }): Curves[] {
    const copies = weights();
    const rows = [...series.subject].flatMap((s, i) => new Array<number>(copies[s]).fill(i));
    const drawn = takeSeries(series, rows);
    return finish(estimate(drawn, makeBins(drawn, plan.breaks), plan, runtime)).map(curvesOf);
  },
});

/** Each term's curve, and then the power's, at some times. */
function tabulate(
  { schema, tau, degree, levels, range }: TrajectoryState,
  draws: readonly Curves[][],
  t: Float64Array,
  { level, power: lambda }: Options,
): (Coefficient & { time: number })[] {
  const read = (curves: Curves): Float64Array[] => [
    ...coefficientCurves(curves, degree, t),
    t.map((at) => splineAt(curves.power, at)),
  ];
  const terms = [...schema.names, ...(lambda === undefined ? ['(Power)'] : [])];
  return levels.flatMap((curves, k) => {
    const own = read(curves);
    const others = draws.map((draw) => read(draw[k]));
    return terms.flatMap((term, position) => {
      const j = position < schema.names.length ? schema.kept.indexOf(position) : schema.kept.length;
      return Array.from(t, (at, i) => {
        const value = own[j]?.[i] ?? null;
        const spread = others.map((other) => other[j]?.[i]);
        const summary = value !== null && draws.length > 0 && summariseDraws(value, spread, level);
        return { tau: tau[k], term, time: fromUnit(at, range), estimate: value, ...summary };
      });
    });
  });
}

/** The draws of the coefficient table, and each draw's whole curves, from which predictions get their intervals. */
function uncertaintyOf(
  state: TrajectoryState,
  draws: readonly Curves[][],
  at: Float64Array,
  options: Options,
  warn: Warn,
): Uncertainty {
  const { tau } = state;
  const readLevels = (each: TrajectoryState): Float64Array[] => {
    const rows = tabulate(each, [], at, options);
    return tau.map((level) =>
      Float64Array.from(rows.flatMap((row) => (row.tau === level ? (row.estimate ?? []) : []))),
    );
  };
  const states = draws.map((levels) => ({ ...state, levels }));
  return {
    ...drawUncertainty(states.map(readLevels), { estimates: readLevels(state), tau, interval: 'percentile' }, warn),
    states,
  };
}

/** The rows of the tables on the searches for the power and the knots, and of the test of linearity. */
function searchRows(
  fits: readonly LevelFit[],
  { series, bins, range }: { series: Series; bins: readonly Bin[]; range: Held['range'] },
  { tau, lackOfFit, replicates }: Options,
  context: RunContext,
): Record<string, object[]> {
  const middle = ({ from, to }: Bin): number => fromUnit((from + to) / 2, range);
  const byLevel = (rows: (fit: LevelFit) => object[]): object[] =>
    fits.flatMap((fit, k) => rows(fit).map((row) => ({ tau: tau[k], ...row })));
  return {
    powers: byLevel(({ raw, power }) =>
      raw.map((found, b) => ({
        time: middle(bins[b]),
        rows: bins[b].rows.length,
        raw: found.lambda,
        smoothed: splineAt(power, toUnit(middle(bins[b]), range)),
      })),
    ),
    lackOfFit: (lackOfFit ? bins : []).flatMap((bin) =>
      withCusum(series, bin, context.runtime, (cusum) =>
        tau.map((level) => ({
          tau: level,
          time: middle(bin),
          ...cusum.testLinearity(level, replicates, context.random()),
        })),
      ),
    ),
    knots: byLevel(({ knotScores }) => knotScores),
    smoothing: byLevel(({ smoother }) => smoother?.scores ?? []),
    profile: byLevel(({ raw }) =>
      raw.flatMap(({ profile }, b) => profile.map((row) => ({ time: middle(bins[b]), ...row }))),
    ),
  };
}

function warnOfPowers(fits: readonly LevelFit[], bins: readonly Bin[], plan: Plan, warn: Warn): void {
  if (plan.lambda !== undefined) return;
  if (bins.length <= plan.breaks.length)
    warn(
      'merged-bins',
      `Bins that were too small or singular joined their neighbours, which leaves ${bins.length} of ${plan.breaks.length + 1}.`,
    );
  if (bins.length < 4 && plan.breaks.length > 0)
    warn('constant-power', `Smoothing needs 4 bins, so the power is the mean of ${counted(bins.length, 'bin')}.`);
  fits.forEach(({ raw }, k) => {
    const stuck = raw.filter(({ lambda }) => plan.powerRange.some((end) => Math.abs(lambda - end) < NEAR_END)).length;
    if (stuck > 0)
      warn(
        'on-boundary',
        `At tau = ${plan.tau[k]} the power is at an end of "powerRange" in ${stuck} of ${counted(raw.length, 'bin')}. The data say little about it there, or the range is too narrow.`,
      );
  });
}

function powerChart({ state, tables }: Fit<TrajectoryState>): Chart {
  const t = curveTimes();
  const marks = groupRows(tables.powers, 'tau').flatMap((rows, k): Mark[] => {
    const series = String(state.tau[k]);
    const [x, y] = ['time', 'raw'].map((name) => numbersOf(rows, name));
    const smooth = t.map((at) => splineAt(state.levels[k].power, at));
    return [
      { type: 'points', series, x, y },
      { type: 'line', series, x: t.map((at) => fromUnit(at, state.range)), y: smooth },
    ];
  });
  return chartByLevel('The power in each bin, and its smooth', state.time, 'Power', marks);
}

export const trajectoryModel = defineModel({
  name: 'trajectory',
  description: 'Quantile trajectories with coefficients, and a power transformation, that change smoothly with time.',
  capabilities: ['quantiles'],
  options: schemas,
  predictOptions,
  mainOptions: ['power', 'knots', 'at', 'calibrateBy'],
  conditions,
  formerNames: { warnings: { 'failed-replicates': 'lost-draws', 'at-boundary': 'on-boundary' } },

  async fit(data, options, context) {
    const { tau, degree, power: lambda, replicates, lackOfFit } = options;
    const held = context.held as Held | undefined;
    const positive = lambda !== 1 || lackOfFit === true;
    const { design, series, state: shared } = readSeries(data, options, { positive, range: held?.range }, context);
    const { range } = shared;
    const plan = { ...makePlan(options, series, shared), ...(held && { unit: held.unit }) };
    const bins = lambda === undefined || lackOfFit ? makeBins(series, plan.breaks) : [];
    const fitCount = tau.length * (options.inference === 'bootstrap' ? replicates + 1 : 1);
    context.expectSeconds(
      ROW_SECONDS * series.y.length * fitCount,
      'A fixed "power" and "knots" are quicker, as are fewer "replicates".',
    );
    const fits = await follow(estimate(series, bins, plan, context.runtime), context);
    warnOfPowers(fits, bins, plan, context.warn);
    const dummies = design.names.map((_, j) => column(series.x, j).every((value) => value === 0 || value === 1));
    const state = {
      ...shared,
      degree,
      transformed: lambda !== 1,
      unit: plan.unit,
      dummies,
      levels: fits.map(curvesOf),
    };

    const subjects = design.cluster?.levels.length ?? 0;
    const resampled = options.inference === 'bootstrap';
    const sampling = { rows: subjects, replicates };
    const draws = resampled ? await runBootstrap(context, trajectoryDraw, { series, plan }, sampling) : [];
    const searches = searchRows(fits, { series, bins, range }, options, context);
    const at = Float64Array.from(options.at?.map((time) => toUnit(time, range)) ?? [0, 0.5, 1]);
    return {
      coefficients: tabulate(state, [], at, options).map(({ time, ...row }) => ({
        ...row,
        term: `${row.term} @ ${Number(time.toPrecision(12))}`,
      })),
      statistics: fits.map(({ objective, knots, smoother }, k) => ({
        tau: tau[k],
        objective,
        subjects,
        ...(lambda !== 1 && { unit: plan.unit }),
        knots: knots.length - 2 * degree - 2,
        ...(lambda === undefined && { bins: bins.length, powerDf: smoother?.df ?? 1 }),
      })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: {
        ...(await calibrate('trajectory', data, design, { ...options, inference: 'none', at: undefined }, context)),
        ...tablesOf({ ...searches, curves: tabulate(state, draws, curveTimes(), options) }),
      },
      state,
      uncertainty: resampled ? uncertaintyOf(state, draws, at, options, context.warn) : undefined,
    };
  },

  predict,

  hold: ({ state: { range, unit } }): Held => ({ range, unit }),

  migrations: [(state: Omit<TrajectoryState, 'unit'>): TrajectoryState => ({ ...state, unit: 1 })],

  views(fit, data, context) {
    const { state, tables } = fit;
    return {
      charts: {
        quantiles: () =>
          quantileChart(
            state,
            (x, t) => state.levels.map((level) => evaluate(state, level, x, t).quantiles),
            data && readSeries(data, fit.options as Options, { positive: false }, context).design,
          ),
        coefficients: () => curveChart(tables.curves, `Coefficient curves for ${state.schema.response}`, state.time),
        ...(tables.powers && { power: () => powerChart(fit) }),
      },
    };
  },
});
