// A stochastic frontier has the error e = v − u, for normal noise v and an inefficiency u ≥ 0; a cost frontier has −e.
// The predictors are the frontier m, σv, σu and, for the truncated normal, μ. Below, σ² = σv² + σu².
import { LOG_ROOT_TWO_PI, logLink } from '@tauline/distributions/internal';
import type { IndexModel } from '@tauline/likelihood';
import type { Inefficiency } from './options';

/** factor × (e, μ or 1) × σv^p × σu^q × σ^r. */
type Monomial = readonly [factor: number, variable: 'e' | 'mu' | 1, p: number, q: number, r: number];
/** sign × outer(the sum of some monomials). */
type Term = readonly [sign: number, outer: 'self' | 'log' | 'logCdf' | 'logDensity', ...Monomial[]];

// prettier-ignore
const TERMS: Record<Inefficiency | 'none', readonly Term[]> = {
  none: [[1, 'logDensity', [1, 'e', -1, 0, 0]], [-1, 'log', [1, 1, 1, 0, 0]]],
  'half-normal': [
    [1, 'logDensity', [1, 'e', 0, 0, -1]],
    [-1, 'log', [0.5, 1, 0, 0, 1]],
    [1, 'logCdf', [-1, 'e', -1, 1, -1]],
  ],
  'truncated-normal': [
    [1, 'logDensity', [1, 'e', 0, 0, -1], [1, 'mu', 0, 0, -1]],
    [-1, 'log', [1, 1, 0, 0, 1]],
    [1, 'logCdf', [-1, 'e', -1, 1, -1], [1, 'mu', 1, -1, -1]],
    [-1, 'logCdf', [1, 'mu', 0, -1, 0]],
  ],
  exponential: [
    [-1, 'log', [1, 1, 0, 1, 0]],
    [1, 'logCdf', [-1, 'e', -1, 0, 0], [-1, 1, 1, -1, 0]],
    [1, 'self', [1, 'e', 0, -1, 0], [0.5, 1, 2, -2, 0]],
  ],
};

/** The part of a monomial in σv and σu, with its derivatives: by σv, by σu, by σv twice, by both, by σu twice. */
function scalePart([factor, , p, q, r]: Monomial, v: number, u: number): number[] {
  const s = Math.hypot(v, u);
  const value = factor * v ** p * (u ** q * s ** r);
  const a = v / s;
  const b = u / s;
  const c = q === 0 ? 0 : q / u;
  const d = q === 0 ? 0 : q / u / u;
  const byV = p / v + (r * a) / s;
  const byU = c + (r * b) / s;
  const bend = r / s / s;
  return [
    1,
    byV,
    byU,
    byV ** 2 - p / v / v + bend * (1 - 2 * a * a),
    byV * byU - 2 * bend * a * b,
    byU ** 2 - d + bend * (1 - 2 * b * b),
  ].map((each) => each * value);
}

function applyOuter(outer: Term[1], x: number, out: Float64Array): void {
  if (outer === 'logCdf') logLink('probit', x, out);
  else if (outer === 'self') {
    out[0] = x;
    out[1] = 1;
    out[2] = 0;
  } else if (outer === 'log') {
    out[0] = Math.log(x);
    out[1] = 1 / x;
    out[2] = -1 / (x * x);
  } else {
    out[0] = (-x * x) / 2 - LOG_ROOT_TWO_PI;
    out[1] = -x;
    out[2] = -1;
  }
}

/**
 * @param side −1 for production, 1 for cost
 * @param unit about the size of the error; the sums are done in these units, so that no power overflows
 */
export function frontierRow(
  y: Float64Array,
  side: number,
  law: Inefficiency | 'none',
  unit: number,
): IndexModel['row'] {
  const terms = TERMS[law].map(([sign, outer, ...monomials]) => ({ sign, outer, monomials, parts: [[0]] }));
  const [slope, bend, out] = [4, 16, 3].map((length) => new Float64Array(length));
  const logUnit = Math.log(unit);
  let v = NaN;
  let u = NaN;
  return (i, eta, order, first, second) => {
    const size = eta.length;
    if (!(eta[1] > 0 && (eta[2] > 0 || law === 'none'))) return NaN;
    if (eta[1] !== v || eta[2] !== u) {
      [v, u] = [eta[1], eta[2]];
      for (const term of terms) term.parts = term.monomials.map((each) => scalePart(each, v / unit, u / unit));
    }
    const e = (side * (eta[0] - y[i])) / unit;
    let value = -logUnit;
    if (order > 0) for (const each of [first, second]) each.fill(0);
    for (const { sign, outer, monomials, parts } of terms) {
      let inner = 0;
      if (order > 0) for (const each of [slope, bend]) each.fill(0);
      for (let k = 0; k < parts.length; k++) {
        const part = parts[k];
        const variable = monomials[k][1];
        let x = variable === 'e' ? e : 1;
        if (variable === 'mu') x = eta[3] / unit;
        inner += x * part[0];
        if (order === 0) continue;
        slope[1] += x * part[1];
        slope[2] += x * part[2];
        bend[5] += x * part[3];
        bend[6] += x * part[4];
        bend[10] += x * part[5];
        if (variable === 1) continue;
        const rate = variable === 'e' ? side : 1;
        slope[variable === 'e' ? 0 : 3] += rate * part[0];
        bend[variable === 'e' ? 1 : 7] += rate * part[1];
        bend[variable === 'e' ? 2 : 11] += rate * part[2];
      }
      applyOuter(outer, inner, out);
      value += sign * out[0];
      for (let a = 0; order > 0 && a < size; a++) {
        first[a] += (sign * out[1] * slope[a]) / unit;
        for (let b = a; b < size; b++)
          second[a * size + b] += (sign * (out[2] * slope[a] * slope[b] + out[1] * bend[4 * a + b])) / (unit * unit);
      }
    }
    return value;
  };
}

/** The mean of a normal variable that is truncated to be positive. */
function positiveMean(centre: number, spread: number): number {
  const out = new Float64Array(3);
  logLink('probit', centre / spread, out);
  return centre > 0 ? centre + spread * out[1] : (-spread * out[2]) / out[1];
}

/** @param scalars σv, σu and perhaps μ */
export function meanInefficiency(law: Inefficiency, [, u, mu = 0]: Float64Array): number {
  return law === 'exponential' || u === 0 ? u : positiveMean(mu, u);
}

/** E[exp(−u) | e] (Battese and Coelli 1988) and exp(−E[u | e]) (Jondrow, Lovell, Materov and Schmidt 1982). */
export function efficiencies(law: Inefficiency, [v, u, mu = 0]: Float64Array, e: number): [number, number] {
  if (u === 0) return [1, 1];
  const s = Math.hypot(v, u);
  const [centre, spread] =
    law === 'exponential' ? [-e - (v / u) * v, v] : [mu * (v / s) ** 2 - e * (u / s) ** 2, (u / s) * v];
  const z = centre / spread;
  const [here, shifted] = [z, z - spread].map((t) => {
    const out = new Float64Array(3);
    logLink('probit', t, out);
    return out;
  });
  // In the lower tail the logs of Φ cancel, and the ratio of the Mills ratios says the same.
  const expected =
    z < 0 || spread > 30 + z ? here[1] / shifted[1] : Math.exp(spread ** 2 / 2 - centre + shifted[0] - here[0]);
  return [expected, Math.exp(-positiveMean(centre, spread))];
}
