import { counted, defineModel, described, Frame, listSome, option, warnOfCrossing } from '@tauline/core';
import type { Context, OptionValues, PredictionResult, Warn } from '@tauline/core';
import { columnName, flag, planeRows, summariseDraws } from '@tauline/core/internal';
import { multiply, residualsOf, standardDeviation, type DenseMatrix } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';
import * as v from 'valibot';
import { bootstrapConditions, bootstrapLevels, bootstrapOptions, degreesOfFreedom } from '../bootstrap';
import { drawCount, weightsOf } from '../bootstrap';
import { effectChart } from '../charts';
import type { DenseDesign } from '../designs';
import { slopeNames, type Planes } from '../planes';
import { coefficientsOf, fitMoments, momentsDraw, type Moments } from './moments';
import { preparePanel } from './prepare';
import { unitMeans } from './within';

/** The seconds that one draw takes for each row, and for each product of two columns in it. */
const ROW_SECONDS = { fixed: 2e-7, product: 1.5e-10 };
/** A bias of this many standard errors takes the coverage of a 95% interval down to 92%. */
const MOST_BIAS = 0.5;

const panelOptions = {
  formula: option.formula,
  cluster: described(v.string(), 'The column of panel units.', 'column'),
  tau: option.tau,
  weights: option.weights,
  jackknife: flag(false).help('Correct the bias of a short panel from fits to its two halves.'),
  time: columnName().help('The column of periods, by which the jackknife splits the panel.'),
  ...bootstrapOptions,
};

type PanelOptions = OptionValues<typeof panelOptions>;

export interface PanelState extends Planes {
  readonly cluster: string;
  readonly units: readonly string[];
  /** For each level, each unit's effect aᵢ + q·dᵢ less the intercept. */
  readonly effects: readonly Float64Array[];
}

/** β and γ, with their errors if there are draws. */
function momentsTable(
  design: DenseDesign,
  moments: Moments,
  draws: Float64Array[][] | undefined,
  options: PanelOptions,
): Frame {
  const { tau, level, interval } = options;
  const rows = (['location', 'scale'] as const).flatMap((part, k) =>
    design.names.slice(1).map((term, slope) => {
      const estimate = moments[part][slope + 1];
      const own = draws?.map((draw) => draw[tau.length + k][slope + 1]);
      const summary = own && summariseDraws(estimate, own, level, interval, degreesOfFreedom(design));
      return { part, term, estimate, ...summary };
    }),
  );
  return Frame.from(rows);
}

/** Each unit's mean and scale rest on its T rows, and each of the two biases a slope by about qγ / T. */
function warnOfBias(
  { location, scale, quantiles }: Moments,
  draws: readonly Float64Array[][],
  { tau, periods }: { tau: readonly number[]; periods: number },
  warn: Warn,
): void {
  const biased = tau.filter((_, k) =>
    location.some((_, j) => {
      const stdError = standardDeviation(draws.map((draw) => draw[k][j]));
      return (2 * Math.abs(quantiles[k] * scale[j])) / periods > MOST_BIAS * stdError;
    }),
  );
  if (biased.length > 0)
    warn(
      'small-clusters',
      `Intervals may be off centre at tau = ${listSome(biased, 5)}: with ${Number(periods.toPrecision(2))} rows for each unit, the bias is not small beside the errors. Set "jackknife" and "time".`,
    );
}

/** The position of each row's unit among those of the fit, or −1. */
function findUnits({ cluster, units }: PanelState, data: Frame, rows: Int32Array, warn: Warn): Int32Array {
  const given = data.has(cluster) ? data.factor(cluster) : undefined;
  const positions = new Map(units.map((unit, k) => [unit, k]));
  const found = rows.map((i) => (given && positions.get(given.levels[given.codes[i]])) ?? -1);
  const unknown = found.filter((unit) => unit < 0).length;
  if (unknown > 0)
    warn(
      'new-clusters',
      `"${cluster}" is new or missing in ${counted(unknown, 'row')}, which get the mean unit's effect.`,
    );
  return found;
}

function predictPanel(state: PanelState, data: Frame, _options: object, context: Context): PredictionResult {
  const { schema, tau, coefficients, effects } = state;
  const { x, rows } = context.code(data, schema);
  const units = findUnits(state, data, rows, context.warn);
  const quantiles = coefficients.map((beta, k) =>
    multiply(x, beta).map((value, i) => value + (effects[k][units[i]] ?? 0)),
  );
  warnOfCrossing(tau, quantiles, rows, context.warn);
  const gradients = (): Record<string, DenseMatrix> => {
    if (units.some((unit) => unit >= 0))
      context.warn(
        'unreliable-inference',
        "Intervals for a unit's quantiles leave out the error of its own effect, so they cannot be trusted. Margins are not affected.",
      );
    return Object.fromEntries(tau.map((level) => [`q${level}`, x]));
  };
  return { tau, rows, quantiles, gradients };
}

export const locationScaleModel = defineModel({
  name: 'location-scale',
  description: 'Quantiles of a panel with fixed effects in location and scale, by moments.',
  capabilities: ['quantiles', 'scale-equivariant', 'shift-equivariant', 'design-equivariant'],
  options: panelOptions,
  mainOptions: ['jackknife', 'time'],
  conditions: { ...bootstrapConditions, time: { jackknife: true } },

  async fit(data, options, context) {
    const { tau, cluster, jackknife } = options;
    const { design, problem } = preparePanel(data, options, context);
    const { x, schema, rowsUsed, rowsDropped } = design;
    const perRow = (jackknife ? 2 : 1) * (ROW_SECONDS.fixed + ROW_SECONDS.product * x.cols ** 2);
    context.expectSeconds(drawCount(options) * rowsUsed * perRow, 'Fewer "replicates" are quicker.');

    const weights = weightsOf(design);
    const moments = fitMoments(problem.whole, weights, tau);
    const estimates = coefficientsOf(problem, moments, weights);
    const crossed = moments.scales.filter((scale) => scale <= 0).length;
    if (crossed > 0)
      context.warn(
        'crossing',
        `The fitted scale is not positive in ${counted(crossed, 'row')}, where the quantiles cross.`,
      );
    const job = { shared: problem, design, estimates };
    const { uncertainty, draws } = await bootstrapLevels(momentsDraw, job, options, context);
    const units = design.cluster?.levels ?? [];
    if (draws && !jackknife) warnOfBias(moments, draws, { tau, periods: rowsUsed / units.length }, context.warn);

    const effects = estimates.map((beta, k) =>
      unitMeans(problem.whole.units, plus(residualsOf(design, beta), moments.sizes, moments.quantiles[k]), weights),
    );
    const state: PanelState = { schema, tau, coefficients: estimates, cluster, units, effects };
    return {
      coefficients: planeRows(state),
      statistics: tau.map((level, k) => ({ tau: level, errorQuantile: moments.quantiles[k], clusters: units.length })),
      rowsUsed,
      rowsDropped,
      tables: { moments: momentsTable(design, moments, draws, options) },
      state,
      uncertainty,
    };
  },

  predict: predictPanel,
  views: (fit) => ({
    charts: { effect: () => effectChart(fit, 'Effects within units', slopeNames(fit.state.schema)) },
  }),
});
