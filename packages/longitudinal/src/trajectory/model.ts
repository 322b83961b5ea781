import { counted, defineModel, defineTask, Frame, TaulineError } from '@tauline/core';
import type { Chart, Coefficient, Fit, Mark, Warn } from '@tauline/core';
import { column } from '@tauline/numeric';
import { drawWeights, summariseDraws } from '@tauline/resample';
import { coefficientCurves, estimate, makeBins, withCusum } from './estimate';
import type { Bin, Curves, LevelFit, Plan } from './estimate';
import { makePlan, schemas, type Options } from './options';
import { evaluate, predict, predictOptions, type TrajectoryState } from './predict';
import { calibrate, curveChart, curveTimes, fromUnit, quantileChart, readSeries, takeSeries, toUnit } from './series';
import type { Series } from './series';
import { splineAt } from './smoothing-spline';

function curvesOf({ power, knots, coefficients }: Curves): Curves {
  return { power, knots, coefficients };
}

export const trajectoryDraw = defineTask({
  name: 'trajectory-replicate',
  run(
    { series, plan, subjects }: { series: Series; plan: Plan; subjects: number },
    _input: null,
    { runtime, random },
  ): Curves[] | null {
    const copies = drawWeights('pairs', subjects, random);
    const rows = [...series.subject].flatMap((s, i) => new Array<number>(copies[s]).fill(i));
    const drawn = takeSeries(series, rows);
    try {
      const steps = estimate(drawn, makeBins(drawn, plan.breaks), plan, runtime);
      let step = steps.next();
      while (!step.done) step = steps.next();
      return step.value.map(curvesOf);
    } catch (error) {
      if (error instanceof TaulineError && error.kind === 'failure') return null;
      throw error;
    }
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
    const stuck = raw.filter(({ lambda }) => plan.powerRange.some((end) => Math.abs(lambda - end) < 0.026)).length;
    if (stuck > 0)
      warn(
        'at-boundary',
        `At tau = ${plan.tau[k]} the power is at an end of "powerRange" in ${stuck} of ${counted(raw.length, 'bin')}. The data say little about it there, or the range is too narrow.`,
      );
  });
}

function powerChart({ state, tables }: Fit<TrajectoryState>): Chart {
  const t = curveTimes();
  const marks = state.tau.flatMap((level, k): Mark[] => {
    const series = String(level);
    const [x, y] = ['time', 'raw'].map((name) =>
      tables.powers.numbers(name).filter((_, i) => tables.powers.numbers('tau')[i] === level),
    );
    const smooth = t.map((at) => splineAt(state.levels[k].power, at));
    return [
      { type: 'points', series, x, y },
      { type: 'line', series, x: t.map((at) => fromUnit(at, state.range)), y: smooth },
    ];
  });
  const title = 'The power in each bin, and its smooth';
  return { title, x: { label: state.time }, y: { label: 'Power' }, legend: 'Level', ordered: true, marks };
}

export const trajectoryModel = defineModel({
  name: 'trajectory',
  description: 'Quantile trajectories with coefficients, and a power transformation, that change smoothly with time.',
  capabilities: ['quantiles'],
  options: schemas,
  predictOptions,

  async fit(data, options, context) {
    const { tau, degree, power: lambda, replicates, lackOfFit } = options;
    const { design, series, state: shared } = readSeries(data, options, lambda !== 1 || lackOfFit === true, context);
    const { range } = shared;
    const plan = makePlan(options, series, shared);
    const bins = lambda === undefined || lackOfFit ? makeBins(series, plan.breaks) : [];
    const steps = estimate(series, bins, plan, context.runtime);
    let step = steps.next();
    for (; !step.done; step = steps.next()) await context.checkpoint();
    const fits = step.value;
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
    const inputs = new Array<null>(replicates).fill(null);
    const attempts =
      options.inference === 'none'
        ? []
        : await context.map(trajectoryDraw, { series, plan, subjects }, inputs, 'bootstrap');
    const draws = attempts.filter((draw) => draw !== null);
    if (draws.length < attempts.length)
      context.warn('failed-replicates', `${attempts.length - draws.length} of ${replicates} draws had no fit.`);

    const middle = ({ from, to }: Bin): number => fromUnit((from + to) / 2, range);
    const byLevel = (rows: (fit: LevelFit) => object[]): object[] =>
      fits.flatMap((fit, k) => rows(fit).map((row) => ({ tau: tau[k], ...row })));
    const lists = {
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
      curves: tabulate(state, draws, curveTimes(), options),
    };
    const tables = Object.entries(lists).filter(([, rows]) => rows.length > 0);
    const at = Float64Array.from(options.at?.map((time) => toUnit(time, range)) ?? [0, 0.5, 1]);
    return {
      coefficients: tabulate(state, draws, at, options).map(({ time, ...row }) => ({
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
        ...(await calibrate('trajectory', data, design, options, { inference: 'none', at: undefined }, context)),
        ...Object.fromEntries(tables.map(([name, rows]) => [name, Frame.from(rows)])),
      },
      state,
    };
  },

  predict,

  migrations: [(state: Omit<TrajectoryState, 'unit'>): TrajectoryState => ({ ...state, unit: 1 })],

  views(fit, data, context) {
    const { state, tables } = fit;
    return {
      charts: {
        quantiles: () =>
          quantileChart(
            state,
            (x, t) => state.levels.map((level) => evaluate(state, level, x, t).quantiles),
            data && readSeries(data, fit.options as Options, false, context).design,
          ),
        coefficients: () => curveChart(tables.curves, `Coefficient curves for ${state.schema.response}`, state.time),
        ...(tables.powers && { power: () => powerChart(fit) }),
      },
    };
  },
});
