import { TaulineError, type RunContext } from '@tauline/core';
import { orNull, refuseOptions } from '@tauline/core/internal';
import { countMoments } from '@tauline/distributions';
import { sum } from '@tauline/numeric';
import { cumulativeSum, tabulatedQuantile } from '@tauline/numeric/internal';
import { normalCdf, normalDensity, normalQuantile } from '@tauline/numeric/special';
import { needsSimulation, probabilityOfZero, totalMoments, type Component, type LossLaw } from './components';
import { byRecursion, byTransform, discreteSurvival } from './lattice';
import type { CompoundOptions } from './options';
import type { Figures, Outcome } from './outcome';
import { layerOf } from './policy';

/** The deductible and limit that act on the whole total. */
export type Cover = readonly [deductible: number, limit: number];

function momentFigures([mean, variance, third]: readonly number[]): Figures {
  return { mean, sd: Math.sqrt(variance), variance, skewness: orNull(third / variance ** 1.5) };
}

function outcomeOf(
  quantile: (level: number) => number,
  premium: (retention: number) => number,
  { tau, retentions = [] }: CompoundOptions,
): Pick<Outcome, 'risks' | 'premiums'> & { order: Figures } {
  return {
    order: { median: quantile(0.5), iqr: quantile(0.75) - quantile(0.25) },
    risks: tau.map((level) => {
      const valueAtRisk = quantile(level);
      return { valueAtRisk, tailValueAtRisk: valueAtRisk + premium(valueAtRisk) / (1 - level) };
    }),
    premiums: retentions.map((retention) => ({ premium: premium(retention) })),
  };
}

/** S ≈ mean + sd·(z + skewness·(z² − 1)/6) for a standard normal z; the normal method takes the skewness as 0. */
export function approximateOutcome(components: readonly Component[], cover: Cover, options: CompoundOptions): Outcome {
  if (cover[0] > 0 || cover[1] < Infinity) needsSimulation('An aggregate deductible or limit');
  const moments = totalMoments(components);
  const mean = moments[0];
  const sd = Math.sqrt(moments[1]);
  const bend = options.method === 'normal' || sd === 0 ? 0 : moments[2] / sd ** 3 / 6;
  if (!Number.isFinite(sd + bend)) {
    throw new TaulineError(
      'infinite-moment',
      `The total has no finite ${sd < Infinity ? 'skewness' : 'variance'}, so the method "${options.method}" cannot be used. Use "fft".`,
    );
  }
  // The parabola turns at z = −1/(2·bend); beyond that it is held level.
  const turn = (z: number): number => (1 + 2 * bend * z > 0 ? z : -1 / (2 * bend));
  const quantile = (level: number): number => {
    const z = turn(normalQuantile(level));
    return mean + sd * (z + bend * (z * z - 1));
  };
  const premium = (retention: number): number => {
    const c = (retention - mean) / sd;
    const root = Math.sqrt(1 + 4 * bend * (bend + c));
    if (!(root >= 0 && sd > 0)) return Math.max(0, mean - retention);
    const z = (2 * (c + bend)) / (1 + root);
    return sd * ((1 + bend * z) * normalDensity(z) - c * normalCdf(-z));
  };
  const { order, ...rest } = outcomeOf(quantile, premium, options);
  const values = new Float64Array(20_000).map((_, k) => quantile((k + 0.5) / 20_000));
  const summary = { ...momentFigures(moments), probabilityOfZero: probabilityOfZero(components), ...order };
  return { values, probabilities: values.map(() => 1 / values.length), summary, ...rest };
}

/** A round spacing at which the grid should reach beyond the highest level. */
function firstStep(components: readonly Component[], highest: number, least: number, points: number): number {
  const count = sum(components.map(({ copies, table }) => copies * countMoments(table)[0]));
  const level = 1 - Math.max(1e-15, (1 - highest) / (10 * Math.max(1, count)));
  const largest = components.reduce((most, { loss }) => Math.max(most, loss.quantile(level)), 0);
  const [mean, variance] = totalMoments(components, largest);
  const rough = (Math.max(mean + 8 * Math.sqrt(variance) + largest, 1.01 * least) || 1) / points;
  const unit = 10 ** Math.floor(Math.log10(rough));
  return unit * ([1, 2, 5].find((digit) => digit * unit >= rough) ?? 10);
}

export async function latticeOutcome(
  components: readonly Component[],
  [deductible, limit]: Cover,
  options: CompoundOptions,
  context: RunContext,
): Promise<Outcome> {
  const { method, tau, retentions = [], points = method === 'fft' ? 2 ** 16 : 2 ** 13 } = options;
  const highest = Math.max(0.75, ...tau, ...options.splitAt);
  const least = deductible + Math.max(limit < Infinity ? limit : 0, ...retentions);
  let step = options.step ?? firstStep(components, highest, least, points);
  const means = new Map<LossLaw, number>();
  const masses = (loss: LossLaw): Float64Array => {
    const above = discreteSurvival(loss, step, points, options.discretization);
    means.set(loss, step * sum(above) + loss.moment(1) - loss.moment(1, points * step));
    return above.map((value, j) => (j === 0 ? 1 : above[j - 1]) - value);
  };
  let probabilities: Float64Array;
  for (let tries = 0; ; tries++, step *= 2) {
    probabilities = await (method === 'fft' ? byTransform : byRecursion)(components, masses, points, context);
    if (sum(probabilities) >= highest && points * step >= least) break;
    if (options.step || tries === 10)
      refuseOptions(
        `The grid ends at ${points * step} with a probability of ${sum(probabilities).toPrecision(6)}, short of the levels or amounts asked for. Raise "step" or "points".`,
      );
  }

  const gridMean = sum(
    components.map(
      ({ copies, table, loss }) => copies * (countMoments(table)[0] && countMoments(table)[0] * (means.get(loss) ?? 0)),
    ),
  );
  const massBeyond = Math.max(0, 1 - sum(probabilities));
  const limitedMean = (amount: number): number =>
    probabilities.reduce((total, mass, j) => total + mass * Math.min(amount, j * step), massBeyond * amount);
  const premium = (retention: number): number => {
    const top = limit < Infinity ? limitedMean(deductible + limit) : gridMean;
    return Math.max(0, top - limitedMean(deductible + layerOf(retention, 0, limit))) + Math.max(0, -retention);
  };
  const values = probabilities.map((_, j) => layerOf(j * step, deductible, limit));
  const below = cumulativeSum(probabilities);
  const quantile = (level: number): number => tabulatedQuantile(values, below, level - 1e-12, 'lower');

  const exact = totalMoments(components);
  const moments = [...exact];
  if (deductible > 0 || limit < Infinity) {
    const mean = premium(0);
    moments[0] = mean;
    // Without a limit, the mass beyond the grid lies at no known distance.
    const unlimited = massBeyond > 1e-9 ? NaN : 0;
    for (const k of [2, 3]) {
      const far = limit < Infinity ? massBeyond * (limit - mean) ** k : unlimited;
      moments[k - 1] = probabilities.reduce((total, mass, j) => total + mass * (values[j] - mean) ** k, far);
    }
  }
  const typical = components.reduce((most, { loss }) => Math.max(most, Math.sqrt(loss.moment(2, points * step))), 0);
  // The grid adds about step²/6 to each loss's second moment: 1% at this bound.
  if (step > typical / 4 && typical > 0)
    context.warn(
      'coarse-grid',
      `The step of ${step} is large next to a typical loss, which distorts the spread. Raise "points".`,
    );
  const { order, ...rest } = outcomeOf(quantile, premium, options);
  const summary = {
    ...Object.fromEntries(Object.entries(momentFigures(moments)).map(([name, value]) => [name, orNull(value ?? NaN)])),
    probabilityOfZero:
      deductible > 0 ? sum(probabilities.filter((_, j) => values[j] === 0)) : probabilityOfZero(components),
    ...order,
    step,
    massBeyond,
    meanError: orNull(gridMean - exact[0]),
  };
  return { values, probabilities, summary, ...rest };
}
