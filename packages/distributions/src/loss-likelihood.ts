// Exact derivatives of the log likelihood of losses, by a row's log scale and then the logs of the family's shapes.
import { burr, generalizedPareto, pareto } from './families';
import type { SeverityFamily } from './family';
import type { Row } from './row-likelihood';

/** Adds `sign` times the derivatives of the log density of log x, or of its log survival function, and returns the value. */
type Term = (
  logX: number,
  eta: Float64Array,
  survival: boolean,
  sign: number,
  first: Float64Array,
  second: Float64Array,
) => number;

/** With z = (log x − location)/spread. */
function logLocationTerm({ power, at }: NonNullable<SeverityFamily['logLocation']>): Term {
  const out = new Float64Array(3);
  return (logX, eta, survival, sign, first, second) => {
    const precision = Math.exp(-power * eta[1]);
    const z = (logX - eta[0]) * precision;
    at(z, survival, out);
    const slope = sign * out[1];
    const bend = sign * out[2];
    first[0] -= slope * precision;
    first[1] -= power * (slope * z + (survival ? 0 : sign));
    second[0] += bend * precision * precision;
    second[1] += power * (bend * z + slope) * precision;
    second[3] += (bend * z + slope) * z;
    return sign * (out[0] - (survival ? 0 : power * eta[1]));
  };
}

/**
 * With z = γ·(log x − log θ) and s = log(1 + eᶻ), Burr's log S is −αs, and the log density of log x is
 * log αγ + z − (α + 1)·s. With two predictors γ is 1, which is Pareto's law.
 */
const burrTerm: Term = (logX, eta, survival, sign, first, second) => {
  const m = eta.length;
  const alpha = Math.exp(eta[1]);
  const logGamma = m > 2 ? eta[2] : 0;
  const gamma = Math.exp(logGamma);
  const z = gamma * (logX - eta[0]);
  const small = Math.exp(-Math.abs(z));
  const s = Math.max(0, z) + Math.log1p(small);
  const under = (z > 0 ? 1 : small) / (1 + small);
  const over = (z > 0 ? small : 1) / (1 + small);
  const exact = survival ? 0 : 1;
  const slope = sign * (exact * over - alpha * under);
  const bend = -sign * (alpha + exact) * under * over;
  first[0] -= gamma * slope;
  first[1] += sign * (exact - alpha * s);
  second[0] += gamma * gamma * bend;
  second[1] += sign * gamma * alpha * under;
  second[m + 1] -= sign * alpha * s;
  if (m > 2) {
    first[2] += sign * exact + z * slope;
    second[2] -= gamma * (slope + z * bend);
    second[5] -= sign * alpha * under * z;
    second[8] += z * (slope + z * bend);
  }
  return sign * (exact * (eta[1] + logGamma + z - s) - alpha * s);
};

/** The generalised Pareto law is Pareto's with the scale θ/ξ and the shape 1/ξ. */
function fromPareto(row: Row): Row {
  const own = new Float64Array(2);
  return (i, eta, order, first, second) => {
    own[0] = eta[0] - eta[1];
    own[1] = -eta[1];
    const value = row(i, own, order, first, second);
    first[1] = -first[0] - first[1];
    second[3] += second[0] + 2 * second[1];
    second[1] = -second[0] - second[1];
    return value;
  };
}

/**
 * For positive losses that are exact, or else known only to exceed `lower`, and that were seen because they exceed
 * `seenAbove`. It gives nothing for a family whose derivatives are not known.
 */
export function exactLossRow(
  family: SeverityFamily,
  { lower, upper, seenAbove }: Readonly<Record<'lower' | 'upper' | 'seenAbove', Float64Array>>,
): Row | undefined {
  const isBurr = [burr, pareto, generalizedPareto].includes(family);
  const term = isBurr ? burrTerm : family.logLocation && logLocationTerm(family.logLocation);
  if (!term) return undefined;
  const logs = lower.map(Math.log);
  const row: Row = (i, eta, _order, first, second) => {
    for (let k = 0; k < first.length; k++) first[k] = 0;
    for (let k = 0; k < second.length; k++) second[k] = 0;
    const isExact = upper[i] === lower[i];
    const value = term(logs[i], eta, !isExact, 1, first, second) - (isExact ? logs[i] : 0);
    return seenAbove[i] > 0 ? value + term(Math.log(seenAbove[i]), eta, true, -1, first, second) : value;
  };
  return family === generalizedPareto ? fromPareto(row) : row;
}
