import { TaulineError } from '@tauline/core';
import { Cholesky, sum, zeros } from '@tauline/numeric';
import { stepAt } from './sample';

/** Each value lies in (lower, upper], or is exact where the two are equal. Open ends are infinite. */
export interface IntervalSample {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly weights?: Float64Array;
  /** A row could only have been seen in (truncatedBelow, truncatedAbove]. */
  readonly truncatedBelow?: Float64Array;
  readonly truncatedAbove?: Float64Array;
}

/** The intervals (lower, upper] that can hold mass, in order. One with equal ends is a point. */
export interface Turnbull {
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  readonly mass: Float64Array;
  /** The distribution function at each `upper`. */
  readonly cumulative: Float64Array;
  /** The standard errors of `cumulative`, from the inverse Hessian: cubic in the number of intervals with mass. */
  stdError(): Float64Array;
  readonly converged: boolean;
  readonly iterations: number;
  /** The largest relative change of a mass in the last iteration. */
  readonly change: number;
  /** The largest violation of the Kuhn-Tucker conditions, for each unit of weight. */
  readonly gradient: number;
  /** Whether that violation is within the tolerance. */
  readonly isMaximum: boolean;
  readonly logLikelihood: number;
}

/** A term weight × log(mass of the intervals from `from` up to, but without, `to`) of the likelihood. */
interface Span {
  readonly from: number;
  readonly to: number;
  weight: number;
}

/** A left end followed at once by a right end; truncation limits count too (Frydman 1994). */
function innermostIntervals({ lower, upper, truncatedBelow, truncatedAbove }: IntervalSample): Float64Array[] {
  const points = new Set(lower.filter((value, i) => value === upper[i]));
  const lefts = new Set([...lower.filter((value, i) => value < upper[i]), ...(truncatedAbove ?? [])]);
  const rights = new Set([...upper, ...(truncatedBelow ?? [])]);
  const found: number[][] = [[], []];
  let open: number | undefined;
  for (const end of Float64Array.from(new Set([...lefts, ...rights])).sort()) {
    if (points.has(end)) open = end;
    if (rights.has(end) && open !== undefined) {
      found[0].push(open);
      found[1].push(end);
      open = undefined;
    }
    if (lefts.has(end)) open = end;
  }
  return found.map((values) => Float64Array.from(values));
}

function likelihoodSpans(sample: IntervalSample, ends: Float64Array): Span[] {
  const spans = new Map<number, Span>();
  const add = (from: number, to: number, weight: number): void => {
    const key = 2 * (from * (ends.length + 1) + to) + Number(weight > 0);
    const span = spans.get(key);
    if (span) span.weight += weight;
    else spans.set(key, { from, to, weight });
  };
  sample.lower.forEach((lower, i) => {
    const weight = sample.weights?.[i] ?? 1;
    if (weight === 0) return;
    const first = stepAt(ends, sample.truncatedBelow?.[i] ?? -Infinity) + 1;
    const last = stepAt(ends, sample.truncatedAbove?.[i] ?? Infinity) + 1;
    const from = Math.max(first, stepAt(ends, lower, lower === sample.upper[i]) + 1);
    const to = Math.min(last, stepAt(ends, sample.upper[i]) + 1);
    if (from >= to)
      throw new TaulineError(
        'bad-interval',
        `Row ${i + 1} has an empty interval, or lies outside its truncation limits.`,
      );
    add(from, to, weight);
    add(first, last, -weight);
  });
  return [...spans.values()];
}

/** The parameters are the cumulative sums between the masses that are not zero, so each span touches only two. */
function standardErrors(spans: readonly Span[], sums: Float64Array, held: readonly boolean[]): Float64Array {
  const place = [-1];
  held.forEach((has, j) => place.push(place[j] + Number(has)));
  const size = place[held.length];
  if (size < 1) return new Float64Array(held.length);
  const free = (k: number): boolean => k >= 0 && k < size;
  const information = zeros(size, size);
  for (const { from, to, weight } of spans) {
    const a = place[from];
    const b = place[to];
    if (a === b) continue;
    const curvature = weight / (sums[to] - sums[from]) ** 2;
    for (const j of [a, b].filter(free))
      for (const k of [a, b].filter(free)) information.data[j * size + k] += j === k ? curvature : -curvature;
  }
  const { data } = new Cholesky(information).inverse();
  return Float64Array.from(place.slice(1), (k) => (free(k) ? Math.sqrt(data[k * size + k]) : 0));
}

/**
 * The nonparametric maximum likelihood estimator of Turnbull (1976), by EM. An iteration takes linear time.
 * @param settings `ensureMaximum` stops on the Kuhn-Tucker conditions instead of the relative change, and a mass up to
 * `zeroMass` counts as zero
 */
export function turnbull(
  sample: IntervalSample,
  { tolerance = 1e-8, maxIterations = 500, ensureMaximum = false, zeroMass = 1e-8 } = {},
): Turnbull {
  const [lower, upper] = innermostIntervals(sample);
  const spans = likelihoodSpans(sample, upper);
  const count = upper.length;
  const total = sample.weights ? sum(sample.weights) : sample.lower.length;
  const mass = new Float64Array(count).fill(1 / count);
  const sums = new Float64Array(count + 1);
  const slopes = new Float64Array(count + 1);
  let iterations = 0;
  let change = Infinity;
  let gradient: number, converged: boolean;
  const massOf = ({ from, to }: Span): number => Math.max(sums[to] - sums[from], mass[from], 1e-300);
  for (; ; iterations++) {
    for (let j = 0; j < count; j++) sums[j + 1] = sums[j] + mass[j];
    slopes.fill(0);
    // The expected number of rows, with those that truncation hid.
    let expected = 0;
    for (const span of spans) {
      const slope = span.weight / massOf(span);
      slopes[span.from] += slope;
      slopes[span.to] -= slope;
      if (slope < 0) expected -= slope;
    }
    gradient = 0;
    for (let j = 0; j < count; j++) {
      slopes[j + 1] += slopes[j];
      gradient = Math.max(gradient, (mass[j] > zeroMass ? Math.abs(slopes[j]) : slopes[j]) / total);
    }
    converged = (ensureMaximum ? gradient : change) <= tolerance;
    if (converged || iterations >= maxIterations) break;
    change = 0;
    for (let j = 0; j < count; j++) {
      if (mass[j] > zeroMass || slopes[j] > 0) change = Math.max(change, Math.abs(slopes[j]) / expected);
      mass[j] *= Math.max(0, 1 + slopes[j] / expected);
    }
    const scale = sum(mass);
    for (let j = 0; j < count; j++) mass[j] /= scale;
  }
  // A mass that is still shrinking at a steady rate is on its way to zero.
  const held = Array.from(mass, (value, j) => value > zeroMass && !(value < 1e-4 && slopes[j] < -1e-3 * total));
  return {
    lower,
    upper,
    mass,
    cumulative: sums.slice(1).map((value) => Math.min(1, value)),
    stdError: () => standardErrors(spans, sums, held),
    converged,
    iterations,
    change,
    gradient,
    isMaximum: gradient <= 10 * tolerance,
    logLikelihood: spans.reduce((value, span) => value + span.weight * Math.log(massOf(span)), 0),
  };
}
