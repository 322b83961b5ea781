import {
  TaulineError,
  type Context,
  type Frame,
  type OptionValues,
  type PredictionResult,
  type Schema,
} from '@tauline/core';
import { planeValues, refuseOptions } from '@tauline/core/internal';
import {
  countLawAt,
  countMoments,
  countProbability,
  countTable,
  fittedPredictors,
  type CountLaw,
  type CountTable,
} from '@tauline/distributions';
import { countRow } from '@tauline/distributions/internal';
import { lessCentres } from '@tauline/likelihood/internal';
import { scaleRows, type DenseMatrix } from '@tauline/numeric';
import { argMax } from '@tauline/numeric/internal';
import type { countPredictOptions, OUTPUTS } from './options';
import type { FixedEffects, State } from './state';

type PredictOptions = OptionValues<typeof countPredictOptions>;

/** A sum of probabilities that is this close to a level has reached it. */
const ROUNDING = 1e-14;

function countQuantile({ first, probabilities, zero }: CountTable, level: number): number {
  if (level <= zero) return 0;
  let below = zero;
  for (let k = 0; k < probabilities.length; k++) {
    below += (1 - zero) * probabilities[k];
    if (below >= level - ROUNDING) return first + k;
  }
  return first + probabilities.length - 1;
}

/** The mean and variance, in closed form where there is one. */
function moments(law: CountLaw): [number, number] {
  if (law.family === 'cmp') return countMoments(countTable(law)).slice(0, 2) as [number, number];
  const { mean, alpha = 0, zero = 0 } = law;
  return [(1 - zero) * mean, (1 - zero) * mean * (1 + alpha * (law.family === 'nb2' ? mean : 1) + zero * mean)];
}

const READERS: Record<(typeof OUTPUTS)[number], (law: CountLaw, eta: number[]) => number> = {
  mean: (law) => moments(law)[0],
  variance: (law) => moments(law)[1],
  dispersion: (law) => moments(law)[1] / moments(law)[0],
  mode(law) {
    const table = countTable(law);
    const peak = table.first + argMax(table.probabilities);
    return countProbability(table, 0) > countProbability(table, peak) ? 0 : peak;
  },
  linearPredictor: (_, eta) => eta[0],
  mu: ({ mean }) => mean,
  lambda: ({ mean, lambda = mean }) => lambda,
  nu: ({ nu = 1 }) => nu,
  dispersionPredictor: ({ nu = 1 }) => -Math.log(nu),
  zeroPredictor: ({ zero }, eta) => (zero ? eta[eta.length - 1] : -Infinity),
  zeroProbability: ({ zero = 0 }) => zero,
};

/** The probability of one count for each row, from the likelihood, whose cost does not grow with the mean. */
export function countChances(state: State, etas: readonly Float64Array[], counts: Float64Array): Float64Array {
  const row = countRow(state, counts);
  const [eta, first, second] = [1, 1, etas.length].map((size) => new Float64Array(size * etas.length));
  return counts.map((count, i) => {
    etas.forEach((values, a) => (eta[a] = values[i]));
    return state.family === 'cmp'
      ? countProbability(countTable(countLawAt(state, eta)), count)
      : Math.exp(row(i, eta, 0, first, second));
  });
}

/** The effects keep the total count as it is, so a mean μ moves with the coefficients as μ·(x − x̄). */
function fixedEffectGradients(
  x: DenseMatrix,
  mean: Float64Array,
  { centres }: FixedEffects,
  context: Context,
): Record<string, DenseMatrix> {
  if (!centres)
    throw new TaulineError('not-estimable', 'This saved fit has too little for intervals and margins. Fit it again.');
  context.warn(
    'unreliable-inference',
    'Intervals for means leave out the error of the fixed effects, so they are too narrow. Margins over the fitted rows are not affected.',
  );
  return { mean: scaleRows(lessCentres(x, centres), mean), linearPredictor: x };
}

function predictPanel(
  state: State,
  data: Frame,
  { outputs, counts, tau }: PredictOptions,
  context: Context,
): PredictionResult {
  if (counts?.length || tau?.length || outputs.some((name) => name !== 'mean' && name !== 'linearPredictor'))
    refuseOptions('A panel model of counts predicts only "mean" and "linearPredictor".');
  const fixed = typeof state.scale === 'object' ? state.scale : undefined;
  const { x, offset, rows } = context.code(data, state.schemas[0] as Schema, { columns: fixed && [fixed.cluster] });
  const eta = planeValues(x, state.estimates.subarray(0, x.cols), offset);
  const cluster = fixed && data.factor(fixed.cluster);
  const effectOf = (i: number): number =>
    fixed && cluster ? (fixed.ratios.get(cluster.levels[cluster.codes[rows[i]]]) ?? NaN) : Number(state.scale);
  const mean = eta.map((value, i) => Math.exp(value) * effectOf(i));
  if (mean.some(Number.isNaN))
    context.warn(
      'no-mean',
      fixed
        ? 'Fixed effects give no mean for a cluster that the fit has not seen.'
        : 'With alpha at or under 1 the mean is infinite.',
    );
  return {
    rows,
    columns: Object.fromEntries(outputs.map((name) => [name, name === 'mean' ? mean : eta])),
    gradients: fixed && (() => fixedEffectGradients(x, mean, fixed, context)),
  };
}

export function predictCounts(state: State, data: Frame, options: PredictOptions, context: Context): PredictionResult {
  if (state.effects) return predictPanel(state, data, options, context);
  const { outputs, counts = [], tau = [] } = options;
  const { rows, at } = fittedPredictors(state.schemas, data, context);
  const etas = at(state.estimates);
  const each = (read: (law: CountLaw, eta: number[]) => number): Float64Array =>
    etas[0].map((_, i) => {
      const eta = etas.map((values) => values[i]);
      return read(countLawAt(state, eta), eta);
    });
  const chancesOf = (count: number): Float64Array =>
    countChances(state, etas, new Float64Array(rows.length).fill(count));
  const columns = [
    ...outputs.map((name) => [name, each(READERS[name])]),
    ...counts.map((n) => [`p${n}`, chancesOf(n)]),
  ];
  return {
    rows,
    tau,
    quantiles: tau.map((level) => each((law) => countQuantile(countTable(law), level))),
    columns: Object.fromEntries(columns),
  };
}
