import { findRoot, integrate } from '@tauline/numeric';
import { gammaCdf, logGamma, type Tail } from '@tauline/numeric/special';
import { countSampler, countTable } from './counts';
import { gamma, gammaShapeStart } from './families';
import type { Parameters, SeverityFamily, StartingSample } from './family';

/** The log of a sum of terms for n ≥ 1 that rise and then fall, outwards from near their peak. */
function logSeries(logTerm: (n: number) => number, peak: number): number {
  // A series this wide belongs to parameters that no fit needs.
  if (!(peak < 1e8)) return NaN;
  const first = Math.max(1, Math.round(peak));
  let largest = logTerm(first);
  let total = 1;
  for (const step of largest > -Infinity ? [1, -1] : []) {
    for (let n = first + step, term; n >= 1 && (term = logTerm(n)) > largest - 37; n += step) {
      total = term > largest ? total * Math.exp(largest - term) + 1 : total + Math.exp(term - largest);
      largest = Math.max(largest, term);
    }
  }
  return largest + Math.log(total);
}

function logPoisson(n: number, lambda: number): number {
  return n * Math.log(lambda) - lambda - logGamma(n + 1);
}

function shapeOf(power: number): number {
  return (2 - power) / (power - 1);
}

function likeliestCount(x: number, p: Parameters): number {
  return p[1] * (x / (p[0] * p[1] * shapeOf(p[2]))) ** (2 - p[2]);
}

function compoundTail(x: number, p: Parameters, tail: Tail): number {
  const peak = (tail === 'lower' ? Math.min : Math.max)(p[1], likeliestCount(x, p));
  return logSeries((n) => logPoisson(n, p[1]) + Math.log(gammaCdf(x / p[0], n * shapeOf(p[2]), tail)), peak);
}

function startingPower(sample: StartingSample): { power: number; m1: number; variance: number } {
  const shape = gammaShapeStart(sample);
  const m1 = sample.moment(1);
  return { power: Math.min(1.9, Math.max(1.2, (shape + 2) / (shape + 1))), m1, variance: sample.moment(2) - m1 * m1 };
}

export const scaledTweedie: SeverityFamily = {
  name: 'scaled-tweedie',
  description: 'A Poisson(lambda) sum of gammas with scale theta and shape (2 - p)/(p - 1). It allows zeros.',
  parameters: [{ name: 'theta' }, { name: 'lambda' }, { name: 'p', lower: 1, upper: 2 }],
  scale: 'scale',
  support: 'non-negative',
  logDensity(x, p) {
    if (x === 0) return -p[1];
    const shape = shapeOf(p[2]);
    const logZ = Math.log(x / p[0]);
    return (
      logSeries((n) => logPoisson(n, p[1]) + n * shape * logZ - logGamma(n * shape), likeliestCount(x, p)) -
      x / p[0] -
      Math.log(x)
    );
  },
  logCdf: (x, p) => Math.min(0, Math.log(Math.exp(-p[1]) + Math.exp(compoundTail(x, p, 'lower')))),
  logSurvival: (x, p) => Math.min(0, compoundTail(x, p, 'upper')),
  mean: (p) => p[0] * p[1] * shapeOf(p[2]),
  draw(out, p, random) {
    const count = countSampler(countTable({ family: 'poisson', mean: p[1] }));
    for (let i = 0, n; i < out.length; i++) out[i] = (n = count(random)) && p[0] * random.gamma(n * shapeOf(p[2]));
  },
  start(sample) {
    const { power, m1, variance } = startingPower(sample);
    const theta = (variance * (power - 1)) / m1;
    return [[theta, m1 / (theta * shapeOf(power)), power]];
  },
  limit: (p) => (p[2] > 1.999 ? 'gamma' : undefined),
};

/** For a power over 2: an exponentially tilted stable law, whose density is the integral of Zolotarev (1986). */
function tiltedStableLogDensity(x: number, p: Parameters): number {
  const power = p[0];
  const mu = p[1];
  const phi = p[2];
  const a = (power - 2) / (power - 1);
  const logT =
    (2 - power) * Math.log(x) - (power - 1) * Math.log((power - 2) * phi) + (power - 2) * Math.log((power - 1) * phi);
  const logA = (u: number): number =>
    Math.log(Math.sin(a * u) / Math.sin(u)) / (1 - a) + Math.log(Math.sin((1 - a) * u) / Math.sin(a * u)) + logT;
  const least = Math.exp((a / (1 - a)) * Math.log(a) + Math.log(1 - a) + logT);
  const angleAt = (height: number): number =>
    Math.PI / (1 + Math.exp(-findRoot((t) => logA(Math.PI / (1 + Math.exp(-t))) - Math.log(height), 0)));
  const cuts = [0, angleAt(least + 1), angleAt(least + 40)];
  const integrand = (u: number): number => Math.exp(logA(u) - Math.exp(logA(u)) + least);
  const area = integrate(integrand, cuts[0], cuts[1]) + integrate(integrand, cuts[1], cuts[2]);
  return (
    Math.log(((power - 2) * area) / (Math.PI * x)) -
    least +
    ((x * mu ** (1 - power)) / (1 - power) - mu ** (2 - power) / (2 - power)) / phi
  );
}

/** The family that does the work at a power, with its parameters. Next to 2 both other forms cancel badly. */
function delegate(p: Parameters): [SeverityFamily, number[]] | undefined {
  const power = p[0];
  const mu = p[1];
  const phi = p[2];
  if (Math.abs(power - 2) < 1e-5) return [gamma, [phi * mu ** (power - 1), mu ** (2 - power) / phi]];
  return power < 2
    ? [scaledTweedie, [phi * (power - 1) * mu ** (power - 1), mu ** (2 - power) / (phi * (2 - power)), power]]
    : undefined;
}

export const tweedie: SeverityFamily = {
  name: 'tweedie',
  description: 'Tweedie with mean mu and variance phi·mu^p. It allows zeros when p is under 2.',
  parameters: [{ name: 'p', lower: 1 }, { name: 'mu' }, { name: 'phi' }],
  scale: 'none',
  support: 'non-negative',
  logDensity(x, p) {
    const [family, own] = delegate(p) ?? [];
    if (x === 0 && family !== scaledTweedie) return -Infinity;
    return family && own ? family.logDensity(x, own) : tiltedStableLogDensity(x, p);
  },
  logCdf(x, p) {
    const [family, own] = delegate(p) ?? [];
    if (family && own) return family.logCdf(x, own);
    if (x === 0) return -Infinity;
    const mass = (from: number, to: number): number =>
      integrate((t) => Math.exp(t + tiltedStableLogDensity(Math.exp(t), p)) || 0, from, to, 1e-9);
    const end = Math.log(x);
    const middle = Math.log(Math.min(x, p[1]));
    // Under this the density is below e^-60 of its peak.
    const first = -Math.log(Math.exp((2 - p[0]) * middle) * 4 + 60 * p[2] * (p[0] - 1) * (p[0] - 2)) / (p[0] - 2);
    return Math.min(0, Math.log(mass(Math.max(middle - 40, first), middle) + (end > middle ? mass(middle, end) : 0)));
  },
  mean: (p) => p[1],
  draw(out, p, random) {
    const [family, own] = delegate(p) ?? [];
    if (family && own) return family.draw?.(out, own, random);
    // The law is infinitely divisible: each of several parts is a stable draw, kept with probability e^(−tilt × draw).
    const power = p[0];
    const mu = p[1];
    const phi = p[2];
    const a = (power - 2) / (power - 1);
    const cost = mu ** (2 - power) / ((power - 2) * phi);
    const tilt = mu ** (1 - power) / ((power - 1) * phi);
    const parts = Math.ceil(cost);
    out.fill(0).forEach((_, i) => {
      for (let kept = 0; kept < parts;) {
        const tilted = Math.exp(Math.log(cost / parts) / a + logStable(a, random));
        if (random.exponential() < tilted) continue;
        out[i] += tilted / tilt;
        kept++;
      }
    });
  },
  start(sample) {
    const { power, m1, variance } = startingPower(sample);
    return [[power, m1, variance / m1 ** power]];
  },
};

/** The log of a positive stable draw with Laplace transform exp(−sᵃ) (Kanter 1975). */
export function logStable(a: number, random: { uniform(): number; exponential(): number }): number {
  const angle = Math.PI * random.uniform();
  return (
    Math.log(Math.sin(a * angle)) -
    Math.log(Math.sin(angle)) / a +
    ((1 - a) / a) * Math.log(Math.sin((1 - a) * angle) / random.exponential())
  );
}
