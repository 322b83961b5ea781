import { findRoot, integrate, type Random } from '@tauline/numeric';
import { logComplement } from '@tauline/numeric/internal';
import type { Parameters, SeverityFamily } from './family';

export { logComplement };

/** log(eᵃ + eᵇ). */
export function logSum(a: number, b: number): number {
  return a === -Infinity ? b : Math.max(a, b) + Math.log1p(Math.exp(-Math.abs(a - b)));
}

function isBelowSupport({ support = 'positive' }: SeverityFamily, x: number): boolean {
  return x === -Infinity || (support === 'positive' ? x <= 0 : support === 'non-negative' && x < 0);
}

export function logDensity(family: SeverityFamily, x: number, p: Parameters): number {
  return isBelowSupport(family, x) || x === Infinity ? -Infinity : family.logDensity(x, p);
}

export function logCdf(family: SeverityFamily, x: number, p: Parameters): number {
  if (isBelowSupport(family, x)) return -Infinity;
  return x === Infinity ? 0 : family.logCdf(x, p);
}

export function logSurvival(family: SeverityFamily, x: number, p: Parameters): number {
  if (isBelowSupport(family, x)) return 0;
  return x === Infinity ? -Infinity : (family.logSurvival?.(x, p) ?? logComplement(family.logCdf(x, p)));
}

/** log P(lower < X ≤ upper), from whichever tail is smaller. */
export function logInterval(family: SeverityFamily, lower: number, upper: number, p: Parameters): number {
  if (lower === -Infinity) return logCdf(family, upper, p);
  const above = logSurvival(family, lower, p);
  if (upper === Infinity) return above;
  if (above < -Math.LN2) return above + logComplement(logSurvival(family, upper, p) - above);
  const below = logCdf(family, upper, p);
  return below + logComplement(logCdf(family, lower, p) - below);
}

/** The parameters with the scale multiplied by eˢʰⁱᶠᵗ. */
export function rescaled(family: SeverityFamily, p: Parameters, shift: number): Float64Array {
  const moved = Float64Array.from(p);
  if (shift !== 0) moved[0] = family.scale === 'log-scale' ? p[0] + shift : p[0] * Math.exp(shift);
  return moved;
}

export function severityQuantile(family: SeverityFamily, level: number, p: Parameters): number {
  if (family.quantile) return family.quantile(level, p);
  const miss = (x: number): number =>
    level < 0.5 ? logCdf(family, x, p) - Math.log(level) : Math.log1p(-level) - logSurvival(family, x, p);
  if (family.support === 'real') return findRoot(miss, 0);
  const logScale = family.scale === 'scale' ? Math.log(p[0]) : p[0];
  const guess = family.scale === 'none' ? 0 : logScale;
  return miss(0) >= 0 ? 0 : Math.exp(findRoot((t) => miss(Math.exp(t)), guess));
}

/** E min(X, limit)ᵏ of a loss that is not negative. The limit may be infinite. */
export function limitedMoment(family: SeverityFamily, k: number, limit: number, p: Parameters): number {
  if (limit === Infinity && (family.tailIndex?.(p) ?? Infinity) <= k) return Infinity;
  if (limit <= 0) return limit ** k;
  // On the log scale, in stretches that double in length away from the middle, so that no part of the mass is missed.
  const middle = Math.log(severityQuantile(family, 0.75, p) || 1);
  const end = Math.min(700, Math.log(limit));
  const cuts = [-Infinity, -4, -1, -0.1, 0, 0.1, 1, 2, 4, 8, 16, 32, 64, 128, Infinity].map((cut) =>
    Math.min(end, Math.max(Math.min(middle, end) - 40, middle + cut)),
  );
  const integrand = (t: number): number => k * Math.exp(k * t + logSurvival(family, Math.exp(t), p));
  return cuts.slice(1).reduce((sum, cut, j) => {
    const worthwhile = cut > cuts[j] && (cuts[j] <= middle + 4 || integrand(cuts[j]) > 1e-14 * sum);
    return worthwhile ? sum + integrate(integrand, cuts[j], cut, 1e-10) : sum;
  }, 0);
}

export function severityMean(family: SeverityFamily, p: Parameters): number {
  return family.mean?.(p) ?? limitedMoment(family, 1, Infinity, p);
}

export function drawSeverities(family: SeverityFamily, out: Float64Array, p: Parameters, random: Random): void {
  if (family.draw) family.draw(out, p, random);
  else for (let i = 0; i < out.length; i++) out[i] = severityQuantile(family, random.uniform(), p);
}

/** The first parameter that is out of its range, described; nothing if all are in. */
export function parameterProblem({ parameters }: SeverityFamily, p: Parameters): string | undefined {
  const j = parameters.findIndex(({ lower = 0, upper = Infinity }, k) => !(p[k] > lower && p[k] < upper));
  return j < 0
    ? undefined
    : `"${parameters[j].name}" must lie between ${parameters[j].lower ?? 0} and ${parameters[j].upper ?? Infinity}, but is ${p[j]}`;
}
