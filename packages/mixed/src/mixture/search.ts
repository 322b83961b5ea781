// Finite mixtures of quantile and M-quantile regressions (Alfò, Salvati and Ranalli 2017).
import { gaussHermite, identity, range, sum, takeRows } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { pack, unpack, type Latent, type LatentData, type LatentParts } from '../latent/likelihood';
import type { Loss } from '../latent/loss';
import { LatentMaximiser, type LocalMaximum } from '../latent/maximiser';
import type { Tools } from '../shared';

/** The EM steps that each of several starts gets, before the best few go on. */
const TRIAL_STEPS = 12;
const FINALISTS = 3;
const NEWTON_STEPS = 30;
const NEWTON_TRIAL_STEPS = 6;
const ROUGH = { tolerance: 1e-6, polish: false };
/** The gain in ℓ under which a search has settled. */
const SETTLED = 1e-7;

/** φ holds the locations, one class after another. */
export function mixtureOf(data: LatentData, classes: number): Latent {
  const q = data.z.cols;
  const all = identity(classes * q);
  return { ...data, maps: range(classes).map((k) => takeRows(all, range(all.rows).slice(k * q, (k + 1) * q))) };
}

export interface Mixture extends LocalMaximum {
  readonly parts: LatentParts;
}

export interface Search {
  readonly method: 'em' | 'newton';
  readonly maxIterations: number;
}

function byValue(a: LocalMaximum, b: LocalMaximum): number {
  return b.value - a.value;
}

/** EM from each start. Newton steps then carry the best past EM's slow tail, or off a vertex where it stalled. */
async function searchByEm(maximiser: LatentMaximiser, starts: Float64Array[], limit: number): Promise<LocalMaximum> {
  const brief: LocalMaximum[] = [];
  for (const start of starts)
    brief.push(await maximiser.em(start, Math.min(limit, starts.length > 1 ? TRIAL_STEPS : 2), 1e-3));
  let best: LocalMaximum | undefined;
  for (const first of brief.sort(byValue).slice(0, FINALISTS)) {
    const smooth = await maximiser.newton(first.theta, Math.min(limit, NEWTON_STEPS), [0.3, 0.05]);
    let last = await maximiser.em(smooth.theta, limit, SETTLED);
    let history = [...first.history, ...last.history.slice(1).filter((value) => value >= first.value)];
    if (last.value < first.value) {
      last = await maximiser.em(first.theta, limit, SETTLED);
      history = [...first.history, ...last.history.slice(1)];
    }
    if (!best || last.value > best.value + SETTLED)
      best = { ...last, history, iterations: first.iterations + last.iterations };
  }
  return best ?? brief[0];
}

/** Newton steps alone, which need no linear programme. The corner of a check loss stays rounded within 1% of σ. */
async function searchByNewton(
  maximiser: LatentMaximiser,
  starts: Float64Array[],
  limit: number,
): Promise<LocalMaximum> {
  const brief: LocalMaximum[] = [];
  for (const start of starts)
    brief.push(await maximiser.newton(start, Math.min(limit, NEWTON_TRIAL_STEPS), [0.5], ROUGH));
  const [first] = brief.sort(byValue);
  const last = await maximiser.newton(first.theta, limit, [0.3, 0.05, 0.01], { polish: false });
  return { ...last, history: [first.value, last.value], iterations: first.iterations + last.iterations };
}

export async function maximiseFrom(
  data: LatentData,
  loss: Loss,
  starts: readonly LatentParts[],
  { method, maxIterations }: Search,
  tools: Tools,
): Promise<Mixture> {
  const model = mixtureOf(data, starts[0].masses.length);
  const maximiser = new LatentMaximiser(model, loss, tools);
  const thetas = starts.map((start) => pack(model, start));
  const search = method === 'em' ? searchByEm : searchByNewton;
  const found = await search(maximiser, thetas, maxIterations).finally(() => maximiser.close());
  return { ...found, parts: unpack(model, found.theta) };
}

/** Gauss-Hermite nodes around the fit of one class, splits of the last mixture's classes, and random draws. */
export function startsFor(
  one: LatentParts,
  last: LatentParts,
  residualSd: number,
  count: number,
  { random }: Tools,
): LatentParts[] {
  const q = one.phi.length;
  const classes = last.masses.length + 1;
  const around = (move: (k: number, a: number) => number): Float64Array =>
    Float64Array.from(range(classes * q), (e) => one.phi[e % q] + residualSd * move(Math.floor(e / q), e % q));
  const { nodes, weights } = gaussHermite(classes);
  const hermite = { ...one, phi: around((k, a) => (a === 0 ? nodes[k] : 0)), masses: weights };
  const splits = range(classes > 2 ? classes - 1 : 0).map((k): LatentParts => {
    const phi = Float64Array.of(...last.phi, ...last.phi.subarray(k * q, (k + 1) * q));
    phi[k * q] -= residualSd / 4;
    phi[(classes - 1) * q] += residualSd / 4;
    return { ...last, phi, masses: Float64Array.of(...last.masses.with(k, last.masses[k] / 2), last.masses[k] / 2) };
  });
  const drawn = range(count - 1).map((k) => ({
    ...(k % 2 ? last : one),
    sigma: one.sigma / 2,
    phi: around((_, a) => (a === 0 ? 1.3 : 0.5) * random.normal()),
    masses: weights.map(() => 1 / classes),
  }));
  return [hermite, ...splits, ...drawn];
}

/** Drops the classes that hold no unit, merges those that coincide, and sorts the rest by `keys`, the first that differ. */
export function tidy(parts: LatentParts, units: number, keys: (location: Float64Array) => Float64Array): LatentParts {
  const q = parts.phi.length / parts.masses.length;
  const kept: { location: Float64Array; key: Float64Array; mass: number }[] = [];
  parts.masses.forEach((mass, k) => {
    const location = parts.phi.slice(k * q, (k + 1) * q);
    const twin = kept.find((other) =>
      other.location.every((value, a) => Math.abs(value - location[a]) < 1e-3 * parts.sigma),
    );
    if (twin) twin.mass += mass;
    else if (mass * units > 1e-3) kept.push({ location, key: keys(location), mass });
  });
  const gap = (a: Float64Array, b: Float64Array): number =>
    difference(a, b).find((each, j) => Math.abs(each) > 1e-9 * (Math.abs(a[j]) + parts.sigma)) ?? 0;
  kept.sort((a, b) => gap(a.key, b.key));
  const total = sum(kept.map(({ mass }) => mass));
  return {
    ...parts,
    phi: Float64Array.from(kept.flatMap(({ location }) => [...location])),
    masses: Float64Array.from(kept, ({ mass }) => mass / total),
  };
}
