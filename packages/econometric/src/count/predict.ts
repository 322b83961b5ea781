import { TaulineError, type Context, type Frame, type OptionValues, type PredictionResult } from '@tauline/core';
import {
  countLawAt,
  countMoments,
  countProbability,
  countTable,
  fittedPredictors,
  type CountLaw,
  type CountState,
  type CountTable,
} from '@tauline/distributions';
import type { countPredictOptions, OUTPUTS } from './options';
import { countRow } from './rows';

export interface State extends CountState {
  /** For a panel model: what multiplies the mean, for every cluster or for each. */
  readonly scale?: number | { readonly cluster: string; readonly ratios: Map<string, number> };
}

function countQuantile({ first, probabilities, zero }: CountTable, level: number): number {
  let below = zero;
  return level <= zero
    ? 0
    : first +
        Math.max(
          0,
          probabilities.findIndex((value) => (below += (1 - zero) * value) >= level - 1e-14),
        );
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
    const peak = table.first + table.probabilities.reduce((held, value, k, all) => (value > all[held] ? k : held), 0);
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

export function predictCounts(
  state: State,
  data: Frame,
  { outputs, counts = [], tau = [] }: OptionValues<typeof countPredictOptions>,
  context: Context,
): PredictionResult {
  const { scale } = state;
  const { rows, at } = fittedPredictors(state.schemas, data, context, typeof scale === 'object' ? [scale.cluster] : []);
  const etas = at(state.estimates);
  if (scale !== undefined) {
    if (counts.length + tau.length > 0 || outputs.some((name) => name !== 'mean' && name !== 'linearPredictor')) {
      throw new TaulineError('bad-option', 'A panel model of counts predicts only "mean" and "linearPredictor".');
    }
    const cluster = typeof scale === 'object' ? data.factor(scale.cluster) : undefined;
    const factor = (i: number): number =>
      typeof scale === 'number' ? scale : (scale.ratios.get(cluster?.levels[cluster.codes[rows[i]]] ?? '') ?? NaN);
    const mean = etas[0].map((eta, i) => Math.exp(eta) * factor(i));
    if (mean.some(Number.isNaN))
      context.warn(
        'no-mean',
        cluster
          ? 'Fixed effects give no mean for a cluster that the fit has not seen.'
          : 'With alpha at or under 1 the mean is infinite.',
      );
    return { rows, columns: Object.fromEntries(outputs.map((name) => [name, name === 'mean' ? mean : etas[0]])) };
  }
  const each = (read: (law: CountLaw, eta: number[]) => number): Float64Array =>
    etas[0].map((_, i) => {
      const eta = etas.map((values) => values[i]);
      return read(countLawAt(state, eta), eta);
    });
  const columns = [
    ...outputs.map((name) => [name, each(READERS[name])]),
    ...counts.map((n) => [
      `p${n}`,
      countChances(
        state,
        etas,
        etas[0].map(() => n),
      ),
    ]),
  ];
  return {
    rows,
    tau,
    quantiles: tau.map((level) => each((law) => countQuantile(countTable(law), level))),
    columns: Object.fromEntries(columns),
  };
}
