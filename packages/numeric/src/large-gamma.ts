// The upper tail of a gamma law with a large shape. Past x = 1000 the library takes an asymptotic series that is off by
// up to 2% near the shape, so Legendre's continued fraction stands in for it.

export function isLargeGamma(x: number, shape: number): boolean {
  return x > 1000 && x < Infinity && shape > 100 && shape < x + 50;
}

/** The logarithm of the upper tail, and the hazard: the density over that tail. */
export function largeGammaTail(x: number, shape: number): { logTail: number; hazard: number } {
  let denominator = x + 1 - shape;
  let fraction = denominator || 1e-300;
  let ahead = denominator || 1e-300;
  let behind = 0;
  for (let k = 1, change = 0; Math.abs(change - 1) > 1e-15 && k < 1e7; k++) {
    denominator += 2;
    ahead = denominator + (k * (shape - k)) / ahead || 1e-300;
    behind = 1 / (denominator + k * (shape - k) * behind || 1e-300);
    change = ahead * behind;
    fraction *= change;
  }
  const excess = (x - shape) / shape;
  const stirling = 1 / (12 * shape) - 1 / (360 * shape ** 3) + 1 / (1260 * shape ** 5);
  const logFactor = Math.log(shape / (2 * Math.PI)) / 2 + shape * (Math.log1p(excess) - excess) - stirling;
  return { logTail: logFactor - Math.log(fraction), hazard: fraction / x };
}
