// The LMS model of Yee (2004): (Y/μ)^λ is gamma with mean 1 and variance λ²σ². Each of λ, μ and log σ is a penalised
// spline in time plus linear terms.
import { defineModel, Frame, oneOrMany, refuseOption, TaulineError } from '@tauline/core';
import type { OptionValues, RunContext } from '@tauline/core';
import { levelList, optional } from '@tauline/core/internal';
import { differenced, indexLikelihood, maximise, type Objective } from '@tauline/likelihood';
import { bSplineBasis, Cholesky, differencePenalty, dot, evenKnots, findRoot, fromColumns } from '@tauline/numeric';
import { gram, mean, multiply, standardDeviation, sum, zeros } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { columnsOf, difference, mapColumns, times } from '@tauline/numeric/internal';
import { gammaQuantile, logGamma, normalQuantile } from '@tauline/numeric/special';
import * as v from 'valibot';
import { calibrate } from './calibration';
import { codeSeries, curveChart, curveTimes, fromUnit, quantileChart, readSeries, seriesOptions } from './series';
import type { Series, SeriesState } from './series';

const PARTS = ['lambda', 'mu', 'logSigma'];
const SPLINES = 13;
/** Under this skew λσ, the quantile comes from its expansion about the lognormal's. */
const SLIGHT_SKEW = 1e-3;
/** The times that the penalties are set anew from the last fit. */
const ROUNDS = 3;

export interface LmsState extends SeriesState {
  /** For each part, the spline's coefficients and then the slopes. */
  readonly parts: readonly Float64Array[];
}

const schemas = {
  ...seriesOptions,
  df: optional(oneOrMany(v.pipe(v.number(), v.minValue(2), v.maxValue(SPLINES - 1))), [2, 5, 3]).help(
    'The degrees of freedom of the curves of lambda, mu and sigma; 2 is a straight line.',
  ),
};

function splinesAt(t: Float64Array): DenseMatrix {
  return bSplineBasis(t, evenKnots(0, 1, SPLINES - 3, 3), 3);
}

function basisOf(x: DenseMatrix, t: Float64Array, centre: Float64Array): DenseMatrix {
  const centred = mapColumns(x, (values, j) => values.map((value) => value - centre[j]));
  return fromColumns(x.rows, [...columnsOf(splinesAt(t)), ...columnsOf(centred).slice(1)]);
}

/** In a form that passes smoothly through the lognormal density at λ = 0. */
function logDensity(logY: number, lambda: number, mu: number, logSigma: number): number {
  if (!(mu > 0)) return -Infinity;
  const ratio = logY - Math.log(mu);
  const sigma = Math.exp(logSigma);
  const s = lambda * ratio;
  const variance = (lambda * sigma) ** 2;
  const bend = Math.abs(s) < 1e-3 ? 1 / 2 + s / 6 + (s * s) / 24 + s ** 3 / 120 : (Math.expm1(s) - s) / (s * s);
  const shape = 1 / variance;
  const stirlingError =
    shape > 20
      ? variance / 12 - variance ** 3 / 360 + variance ** 5 / 1260 - variance ** 7 / 1680
      : logGamma(shape) - (shape - 0.5) * Math.log(shape) + shape - Math.log(2 * Math.PI) / 2;
  return -logSigma - Math.log(2 * Math.PI) / 2 - stirlingError - (ratio / sigma) ** 2 * bend - logY;
}

/** Q(τ) = μ·G^(1/λ), where G is the gamma law's quantile at τ, or at 1 − τ if λ is negative. */
function quantilesOf(
  { parts, centre, shift }: LmsState,
  x: DenseMatrix,
  t: Float64Array,
  tau: readonly number[],
): Float64Array[] {
  const basis = basisOf(x, t, centre);
  const [lambda, mu, logSigma] = parts.map((part) => multiply(basis, part));
  return tau.map((level) =>
    mu.map((location, i) => {
      const sigma = Math.exp(logSigma[i]);
      const z = normalQuantile(level);
      const skew = lambda[i] * sigma;
      const gamma = (): number => gammaQuantile(level, skew ** -2, skew > 0 ? 'lower' : 'upper') * skew ** 2;
      const score = Math.abs(skew) < SLIGHT_SKEW ? z - (skew * (z * z + 2)) / 6 : Math.log(gamma()) / skew;
      return Math.max(0, location) * Math.exp(sigma * score) - shift;
    }),
  );
}

/** The roughness penalty that leaves each part's spline its degrees of freedom, given each row's information. */
function penaltyFor(splines: DenseMatrix, information: Float64Array[], df: number[], width: number): DenseMatrix {
  const rough = gram(differencePenalty([SPLINES], 2)).data;
  const penalty = zeros(3 * width, 3 * width);
  information.forEach((weights, part) => {
    const seen = gram(splines, weights);
    const unit = mean(weights) * weights.length;
    const left = (log: number): number => {
      const data = seen.data.map((value, at) => value + unit * Math.exp(log) * rough[at]);
      return df[part] + 1e-3 - dot(new Cholesky({ ...seen, data }).inverse().data, seen.data);
    };
    const least = -14;
    const most = 8;
    const clamped = (log: number): number => left(Math.min(most, Math.max(least, log)));
    let log = least;
    if (!(left(least) >= 0)) log = left(most) <= 0 ? most : findRoot(clamped, -3);
    rough.forEach((value, at) => {
      const i = part * width + (at % SPLINES);
      const j = part * width + Math.floor(at / SPLINES);
      penalty.data[j * 3 * width + i] = unit * Math.exp(log) * value;
    });
  });
  return penalty;
}

function penalised(likelihood: Objective, penalty: DenseMatrix): Objective {
  return {
    parameters: likelihood.parameters,
    evaluate(theta, order) {
      const { value, gradient, hessian } = likelihood.evaluate(theta, order);
      const slope = multiply(penalty, theta);
      return {
        value: value - dot(slope, theta) / 2,
        gradient: gradient && difference(gradient, slope),
        hessian: hessian && { ...hessian, data: difference(hessian.data, penalty.data) },
      };
    },
  };
}

/** Maximises the penalised likelihood, with the response in units of its geometric mean. */
async function maximiseLms(
  series: Series,
  centre: Float64Array,
  df: number[],
  context: RunContext,
): Promise<{ parts: Float64Array[]; logLikelihood: number }> {
  const basis = basisOf(series.x, series.t, centre);
  const splines = splinesAt(series.t);
  const { rows, cols: width } = basis;
  const logUnit = mean(series.y.map(Math.log));
  const logs = series.y.map((value) => Math.log(value) - logUnit);
  const spread = standardDeviation(logs);
  const fail = (): never => {
    throw new TaulineError(
      'not-converged',
      'The LMS likelihood has no maximum in reach. Lower "df", use fewer terms, or fit the model "trajectory".',
      { kind: 'failure' },
    );
  };
  if (!(spread > 0)) fail();
  const likelihood = indexLikelihood({
    rows,
    frequencies: series.weights,
    predictors: PARTS.map(() => ({ x: basis })),
    parameters: [0, 1, Math.log(spread)].flatMap((start, part) =>
      Array.from({ length: width }, (_, j) => ({ name: `${PARTS[part]}${j}`, start: j < SPLINES ? start : 0 })),
    ),
    row: differenced(
      (i, eta) => logDensity(logs[i], eta[0], eta[1], eta[2]),
      (part, value) => [1e-3 / spread, 1e-4 * spread * value, 1e-4][part],
    ),
  });
  const split = (all: Float64Array): Float64Array[] => PARTS.map((_, k) => all.slice(k * width, (k + 1) * width));
  let theta: Float64Array = Float64Array.from(likelihood.parameters, ({ start }) => start);
  // The penalties depend on the information, which is taken at λ = 0 and at the last round's μ and σ.
  for (let round = 0; round < ROUNDS; round++) {
    const [, mu, logSigma] = split(theta).map((part) => multiply(basis, part));
    const variance = logSigma.map((value) => Math.exp(2 * value));
    const information = [
      variance.map((each) => each / 6),
      variance.map((each, i) => 1 / each / mu[i] ** 2),
      mu.map(() => 2),
    ];
    const weighted = information.map((each) => times(each, series.weights));
    const objective = penalised(likelihood, penaltyFor(splines, weighted, df, width));
    const maximum = await maximise(objective, { start: theta, checkpoint: context.checkpoint });
    theta = maximum.converged ? maximum.theta : fail();
  }
  const parts = split(theta).map((part, k) => (k === 1 ? part.map((value) => value * Math.exp(logUnit)) : part));
  return { parts, logLikelihood: likelihood.evaluate(theta, 0).value - sum(series.weights) * logUnit };
}

export const lmsModel = defineModel({
  name: 'lms',
  description: 'Quantile trajectories of a positive response from the LMS model with a gamma law. They never cross.',
  capabilities: ['quantiles', 'any-level'],
  options: schemas,
  predictOptions: {
    tau: levelList().help('The levels to predict; those of the fit unless told.'),
  },
  mainOptions: ['df', 'shift', 'calibrateBy'],
  conditions: { folds: { calibrateBy: true } },

  async fit(data, options, context) {
    if (options.df.length !== 3) refuseOption('df', 'must hold three numbers, for lambda, mu and sigma');
    const { design, series, state } = readSeries(data, options, { positive: true }, context);
    const { parts, logLikelihood } = await maximiseLms(series, state.centre, options.df, context);
    const t = curveTimes();
    const curves = parts.flatMap((part, k) =>
      Array.from(multiply(splinesAt(t), part.subarray(0, SPLINES)), (estimate, i) => ({
        term: PARTS[k],
        time: fromUnit(t[i], state.range),
        estimate,
      })),
    );
    const { names, kept } = design.schema;
    return {
      coefficients: parts.flatMap((part, k) =>
        names.slice(1).map((name, position) => ({
          term: `${PARTS[k]}:${name}`,
          estimate: kept.includes(position + 1) ? part[SPLINES - 1 + kept.indexOf(position + 1)] : null,
        })),
      ),
      statistics: [{ logLikelihood }],
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: { ...(await calibrate('lms', data, design, options, context)), curves: Frame.from(curves) },
      state: { ...state, parts } as LmsState,
    };
  },

  predict(state, data, { tau = state.tau }, context) {
    const { x, t, rows } = codeSeries(state, data, context);
    const quantiles = quantilesOf(state, x, t, tau);
    const lost = quantiles[0].findIndex((value) => !(value > -state.shift));
    if (lost >= 0)
      context.warn(
        'outside-range',
        `The model leaves the positive range, first in row ${rows[lost] + 1}, and gives its limit.`,
      );
    return { tau, rows, quantiles };
  },

  views: ({ state, tables, options }, data, context) => ({
    charts: {
      quantiles: () =>
        quantileChart(
          state,
          (x, t) => quantilesOf(state, x, t, state.tau),
          data && readSeries(data, options as OptionValues<typeof schemas>, { positive: false }, context).design,
        ),
      curves: () => curveChart(tables.curves, 'LMS curves at the mean covariates', state.time),
    },
  }),
});
