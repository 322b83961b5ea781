import { stepAt } from './sample';

/** An empirical distribution function, given that the loss lies in `range`. */
export interface Edf {
  readonly kind: 'standard' | 'kaplan-meier' | 'turnbull';
  /** Ascending. Turnbull's is linear between them; the others are steps. */
  readonly x: Float64Array;
  readonly cdf: Float64Array;
  stdError(): Float64Array;
  readonly range: readonly [number, number];
  /** For Turnbull's, how its search ended. */
  readonly search?: Readonly<Record<string, number | boolean>>;
}

export function edfAt({ kind, x, cdf }: Pick<Edf, 'kind' | 'x' | 'cdf'>, at: number): number {
  const k = stepAt(x, at);
  if (k < 0) return 0;
  return kind === 'turnbull' && k + 1 < x.length
    ? cdf[k] + ((cdf[k + 1] - cdf[k]) * (at - x[k])) / (x[k + 1] - x[k])
    : cdf[k];
}

function times(factor: number, logarithm: number): number {
  return factor === 0 ? 0 : factor * logarithm;
}

/** The Kolmogorov-Smirnov, Anderson-Darling and Cramér-von Mises distances of a fitted distribution from the empirical one. */
export function edfStatistics(
  edf: Edf,
  mass: (lower: number, upper: number) => number,
  n: number,
  exactTies: boolean,
): { ks: number; ad: number; cvm: number } {
  const { x, cdf, kind } = edf;
  const printed = kind === 'standard' && !exactTies;
  let gap = 0;
  let ad = 0;
  let cvm = 0;
  let z0 = 0;
  let s0 = 1;
  let f0 = 0;
  for (let k = 0; k <= x.length; k++) {
    const last = k === x.length;
    const z = last ? 1 : mass(-Infinity, x[k]);
    const s = last || z < 0.9999 ? 1 - z : mass(x[k], Infinity);
    const f = last ? f0 : cdf[k];
    if (!last) gap = Math.max(gap, Math.abs(f - z), kind === 'standard' ? z - f0 : 0);
    if (printed && !last) {
      const middle = f - 0.5 / n;
      ad -= 2 * (f - f0) * (middle * Math.log(z) + (1 - middle) * Math.log(s));
      cvm += (f - f0) * (z - middle) ** 2;
    } else if (!printed && s0 > 0 && (z > z0 || s < s0)) {
      // On this piece the empirical function is a + (1 − b)·z, and the integrals have closed forms.
      const b = 1 - (kind === 'turnbull' && k > 0 && z > z0 ? (f - f0) / (z - z0) : 0);
      const a = f0 - (1 - b) * z0;
      ad += last
        ? -Math.log(z0) - s0
        : times(a * a, Math.log(z / z0)) - times((b - a) ** 2, Math.log(s / s0)) - b * b * (z - z0);
      cvm += a * a * (z - z0) - a * b * (z * z - z0 * z0) + (b * b * (z ** 3 - z0 ** 3)) / 3;
    }
    z0 = z;
    s0 = s;
    f0 = f;
  }
  return {
    ks: Math.sqrt(n) * gap + 0.19 / Math.sqrt(n),
    ad: n * (printed ? ad - 1 : ad),
    cvm: n * cvm + (printed ? 1 / (12 * n) : 0),
  };
}
