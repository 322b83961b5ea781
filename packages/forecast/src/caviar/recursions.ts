// The four recursions of Engle and Manganelli (2004). Each gives the next value at risk, v = −q, from this period's v
// and y. An upper tail is the lower one of −y.

export const METHODS = ['symmetric', 'asymmetric-slope', 'garch', 'adaptive'] as const;
export type Method = (typeof METHODS)[number];

export interface Recursion {
  readonly method: Method;
  /** The share of the responses beyond the quantile. */
  readonly share: number;
  /** G, of the adaptive recursion. */
  readonly sharpness: number;
}

export const TERMS: Readonly<Record<Method, readonly string[]>> = {
  symmetric: ['(Intercept)', 'risk', 'size'],
  'asymmetric-slope': ['(Intercept)', 'risk', 'rise', 'fall'],
  garch: ['(Intercept)', 'risk', 'square'],
  adaptive: ['step'],
};

/** What the coefficients after the first two multiply. */
export function shocksOf(method: Method, y: Float64Array): Float64Array[] {
  if (method === 'symmetric') return [y.map(Math.abs)];
  if (method === 'garch') return [y.map((value) => value * value)];
  return [y.map((value) => Math.max(value, 0)), y.map((value) => Math.max(-value, 0))];
}

/** The value at risk of each period and of the one after the last. */
export function riskPath(
  { method, share, sharpness }: Recursion,
  beta: Float64Array,
  y: Float64Array,
  first: number,
  path: Float64Array = new Float64Array(y.length + 1),
): Float64Array {
  const [constant, memory, up, down = up] = beta;
  const n = y.length;
  path[0] = first;
  if (method === 'adaptive')
    for (let t = 0; t < n; t++)
      path[t + 1] = path[t] + constant * (1 / (1 + Math.exp(sharpness * (y[t] + path[t]))) - share);
  else if (method === 'garch')
    for (let t = 0; t < n; t++) path[t + 1] = Math.sqrt(constant + memory * path[t] * path[t] + up * y[t] * y[t]);
  else for (let t = 0; t < n; t++) path[t + 1] = constant + memory * path[t] + (y[t] > 0 ? up : -down) * y[t];
  return path;
}

/** RQ = Σρ(y + v). It is NaN if the path is not finite. */
export function summedLoss(y: Float64Array, path: Float64Array, share: number): number {
  let total = 0;
  for (let t = 0; t < y.length; t++) {
    const residual = y[t] + path[t];
    total += residual * (residual < 0 ? share - 1 : share);
  }
  return Number.isFinite(total + path[y.length]) ? total : NaN;
}

/** The derivatives of each next v by the coefficients with this v held, and by this v. */
function partialsOf(
  { method, share, sharpness }: Recursion,
  beta: Float64Array,
  y: Float64Array,
  path: Float64Array,
): { direct: Float64Array[]; carried: Float64Array } {
  const risks = path.subarray(0, -1);
  if (method === 'adaptive') {
    const hits = y.map((value, t) => 1 / (1 + Math.exp(sharpness * (value + risks[t]))));
    return {
      direct: [hits.map((hit) => hit - share)],
      carried: hits.map((hit) => 1 - beta[0] * sharpness * hit * (1 - hit)),
    };
  }
  const ones = y.map(() => 1);
  if (method !== 'garch') return { direct: [ones, risks, ...shocksOf(method, y)], carried: y.map(() => beta[1]) };
  const inner = [ones, risks.map((risk) => risk * risk), ...shocksOf(method, y)];
  return {
    direct: inner.map((values) => values.map((value, t) => value / (2 * path[t + 1]))),
    carried: risks.map((risk, t) => (beta[1] * risk) / path[t + 1]),
  };
}

/** For each coefficient, the derivative of each v of a path, given that of its first. */
export function riskGradients(
  recursion: Recursion,
  beta: Float64Array,
  y: Float64Array,
  path: Float64Array,
  first: ArrayLike<number> = beta.map(() => 0),
): Float64Array[] {
  const { direct, carried } = partialsOf(recursion, beta, y, path);
  return direct.map((own, j) => {
    const gradient = new Float64Array(path.length).fill(first[j]);
    for (let t = 0; t < y.length; t++) gradient[t + 1] = own[t] + carried[t] * gradient[t];
    return gradient;
  });
}
