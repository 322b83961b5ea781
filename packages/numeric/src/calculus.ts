import { symmetricEigen } from './eigen';

/** The nodes and weights of the Gauss-Legendre rule on (0, 1). */
export function gaussLegendre(count: number): { nodes: Float64Array; weights: Float64Array } {
  const weights = new Float64Array(count);
  const nodes = weights.map((_, k) => {
    let x = -Math.cos((Math.PI * (k + 0.75)) / (count + 0.5));
    for (let round = 0; round < 8; round++) {
      let value = x;
      let before = 1;
      for (let n = 2; n <= count; n++) [value, before] = [((2 * n - 1) * x * value - (n - 1) * before) / n, value];
      const slope = (count * (x * value - before)) / (x * x - 1);
      x -= value / slope;
      weights[k] = 1 / ((1 - x * x) * slope * slope);
    }
    return (1 + x) / 2;
  });
  return { nodes, weights };
}

/** The Gauss rule whose orthonormal polynomials obey x·pₖ = below(k)·pₖ₋₁ + centre(k)·pₖ + below(k + 1)·pₖ₊₁ (Golub and Welsch 1969). */
function gaussRule(
  count: number,
  centre: (k: number) => number,
  below: (k: number) => number,
): { nodes: Float64Array; weights: Float64Array } {
  const data = new Float64Array(count * count);
  for (let k = 0; k < count; k++) {
    data[k * count + k] = centre(k);
    if (k > 0) data[k * count + k - 1] = data[(k - 1) * count + k] = below(k);
  }
  const nodes = symmetricEigen({ rows: count, cols: count, data }).values.reverse();
  // The eigenvectors would give the tiny outer weights no correct digits; the recurrence does.
  const weights = nodes.map((x) => {
    let value = 1;
    let before = 0;
    let squares = 0;
    for (let k = 0; k < count; k++) {
      squares += value * value;
      [value, before] = [((x - centre(k)) * value - below(k) * before) / below(k + 1), value];
    }
    return 1 / squares;
  });
  return { nodes, weights };
}

/** The Gauss-Hermite rule for a mean under the standard normal law: nodes ascending, weights that sum to 1. */
export function gaussHermite(count: number): { nodes: Float64Array; weights: Float64Array } {
  const { nodes, weights } = gaussRule(count, () => 0, Math.sqrt);
  return { nodes: nodes.map((x, k) => (x - nodes[count - 1 - k]) / 2), weights };
}

/** The Gauss-Laguerre rule for a mean under the standard exponential law. */
export function gaussLaguerre(count: number): { nodes: Float64Array; weights: Float64Array } {
  return gaussRule(
    count,
    (k) => 2 * k + 1,
    (k) => k,
  );
}

let rule: ReturnType<typeof gaussLegendre> | undefined;

/** The integral over a finite range, halving the stretch with the largest error until the total is within `tolerance` of its size. */
export function integrate(f: (x: number) => number, from: number, to: number, tolerance = 1e-11): number {
  const { nodes, weights } = (rule ??= gaussLegendre(10));
  const once = (a: number, b: number): number =>
    (b - a) * nodes.reduce((sum, node, k) => sum + weights[k] * f(a + (b - a) * node), 0);
  const stretch = (a: number, b: number, whole: number): { a: number; b: number; halves: number[]; error: number } => {
    const halves = [once(a, (a + b) / 2), once((a + b) / 2, b)];
    return { a, b, halves, error: Math.abs(halves[0] + halves[1] - whole) };
  };
  const parts = [stretch(from, to, once(from, to))];
  for (;;) {
    const total = parts.reduce((sum, { halves }) => sum + halves[0] + halves[1], 0);
    const worst = parts.reduce((held, part, k) => (part.error > parts[held].error ? k : held), 0);
    const { a, b, halves, error } = parts[worst];
    if (!(error > tolerance * Math.abs(total)) || parts.length >= 400) return total;
    parts.splice(worst, 1, stretch(a, (a + b) / 2, halves[0]), stretch((a + b) / 2, b, halves[1]));
  }
}

/** Where an increasing function crosses zero. The search widens from `guess` ± `step`; it is infinite if there is no crossing. */
export function findRoot(f: (x: number) => number, guess: number, step = 1): number {
  let a = guess;
  let b = guess;
  let fa = f(a);
  let fb = fa;
  for (let round = 0; fa > 0 || fb < 0; round++, step *= 2) {
    if (round === 200) return fa > 0 ? -Infinity : Infinity;
    if (fa > 0) [b, fb, a, fa] = [a, fa, a - step, f(a - step)];
    else [a, fa, b, fb] = [b, fb, b + step, f(b + step)];
  }
  // False position, halving the value at an end that has stayed put (the Illinois rule).
  for (let round = 0, side = 0; round < 200 && fa < 0 && fb > 0 && b - a > 4e-16 * Math.abs(a + b); round++) {
    const secant = (a * fb - b * fa) / (fb - fa);
    const x = secant > a && secant < b && round % 8 < 7 ? secant : (a + b) / 2;
    const value = f(x);
    if (value < 0) {
      a = x;
      fa = value;
      fb = side < 0 ? fb / 2 : fb;
      side = -1;
    } else {
      b = x;
      fb = value;
      fa = side > 0 ? fa / 2 : fa;
      side = 1;
    }
  }
  if (Number.isNaN(fb)) return NaN;
  return fa === 0 ? a : b;
}
