// The log likelihoods of the count families, with their exact derivatives.
import { digamma, logGamma, trigamma } from '@tauline/numeric/special';
import { countTable } from './counts';
import { countLawAt, type CountForm } from './fitted';
import { logLink } from './links';
import type { Row } from './row-likelihood';

/** Σ log(a + αj) for j under y, with its derivatives: by a, by α, by a twice, by both, by α twice. It allows α = 0. */
export function risingLog(y: number, a: number, alpha: number, out: Float64Array): number {
  const r = a / alpha;
  if (y > 60 && r < 1e3 * y) {
    const slope = (digamma(y + r) - digamma(r)) / alpha;
    const bend = (trigamma(y + r) - trigamma(r)) / alpha ** 2;
    out.set([
      slope,
      (y - a * slope) / alpha,
      bend,
      -(slope + a * bend) / alpha,
      -(y - 2 * a * slope - a * a * bend) / alpha ** 2,
    ]);
    return y * Math.log(alpha) + logGamma(y + r) - logGamma(r);
  }
  let value = 0;
  out[0] = out[1] = out[2] = out[3] = out[4] = 0;
  // A long sum that gets here has nearly linear terms, so the three-point Gauss rule for 0, …, y − 1 is exact to rounding.
  const long = y > 60;
  const reach = long ? Math.sqrt((3 * y * y - 7) / 20) : 0;
  const outer = long ? (y * (y * y - 1)) / (24 * reach * reach) : 1;
  for (let k = 0; k < (long ? 3 : y); k++) {
    const j = long ? (y - 1) / 2 + (k - 1) * reach : k;
    const weight = long && k === 1 ? y - 2 * outer : outer;
    const inverse = 1 / (a + alpha * j);
    value -= weight * Math.log(inverse);
    out[0] += weight * inverse;
    out[1] += weight * j * inverse;
    out[2] -= weight * inverse * inverse;
    out[3] -= weight * j * inverse * inverse;
    out[4] -= weight * (j * inverse) ** 2;
  }
  return value;
}

/** log(1 + t)/t and its first two derivatives; by the series near 0, where the formulas cancel. */
export function logRatio(t: number, out: Float64Array): void {
  const small = t < 1e-3;
  out[0] = small ? 1 - t * (1 / 2 - t * (1 / 3 - t * (1 / 4 - t / 5))) : Math.log1p(t) / t;
  out[1] = small ? t * (2 / 3 - t * (3 / 4 - (4 * t) / 5)) - 1 / 2 : (1 / (1 + t) - out[0]) / t;
  out[2] = small ? 2 / 3 - t * (3 / 2 - (12 * t) / 5) : -(1 / (1 + t) ** 2 + 2 * out[1]) / t;
}

/** log(n!), remembered for the small n. */
export function logFactorials(): (n: number) => number {
  const known = Float64Array.from({ length: 2048 }, (_, n) => logGamma(n + 1));
  return (n) => (n < known.length ? known[n] : logGamma(n + 1));
}

/** In (log λ, ν) this is an exponential family, so the derivatives are moments of Y and log Y!. */
function cmpRow(form: CountForm, y: Float64Array, m: number): Row {
  const logFactorial = logFactorials();
  return (i, eta, _order, first, second) => {
    const law = countLawAt(form, eta);
    const { nu = 1, lambda = 1 } = law;
    if (!(law.mean < 1e7 * nu && nu > 1e-6 && lambda < Infinity && (lambda < 0.999 || nu > 1e-3))) return NaN;
    const { first: least, probabilities } = countTable(law);
    const mode = Math.floor(law.mean);
    let mean = 0;
    let meanLog = 0;
    let variance = 0;
    let covariance = 0;
    let varianceLog = 0;
    for (let k = 0; k < probabilities.length; k++) {
      const count = least + k - mode;
      const log = logFactorial(least + k) - logFactorial(mode);
      mean += probabilities[k] * count;
      meanLog += probabilities[k] * log;
      variance += probabilities[k] * count * count;
      covariance += probabilities[k] * count * log;
      varianceLog += probabilities[k] * log * log;
    }
    variance -= mean * mean;
    covariance -= mean * meanLog;
    varianceLog -= meanLog * meanLog;
    const excess = y[i] - mode;
    const excessLog = logFactorial(y[i]) - logFactorial(mode);
    const byLambda = excess - mean;
    const byNu = meanLog - excessLog;
    // The slopes of log λ along the two predictors; that of ν along the second is −ν.
    const [u, w] = form.cmpForm === 'lambda' ? [1, 0] : [nu, -nu * eta[0]];
    first[0] = byLambda * u;
    first[1] = byLambda * w - byNu * nu;
    second[0] = -variance * u * u;
    second[1] = -variance * u * w - covariance * u * nu - (form.cmpForm === 'lambda' ? 0 : byLambda * nu);
    second[m + 1] = -variance * w * w - 2 * covariance * w * nu - varianceLog * nu * nu - byLambda * w + byNu * nu;
    return excess * u * eta[0] - nu * excessLog + Math.log(probabilities[mode - least]);
  };
}

function baseRow(form: CountForm, y: Float64Array, m: number): Row {
  if (form.family === 'cmp') return cmpRow(form, y, m);
  const constants = y.map(logFactorials());
  const s = new Float64Array(5);
  const g = new Float64Array(3);
  if (form.family === 'poisson') {
    return (i, eta, _order, first, second) => {
      second[0] = -Math.exp(eta[0]);
      first[0] = y[i] + second[0];
      return y[i] * eta[0] + second[0] - constants[i];
    };
  }
  return (i, eta, _order, first, second) => {
    const count = y[i];
    const mu = Math.exp(eta[0]);
    const alpha = eta[1];
    if (form.family === 'nb1') {
      const value = risingLog(count, mu, alpha, s);
      logRatio(alpha, g);
      first[0] = mu * (s[0] - g[0]);
      first[1] = s[1] - count / (1 + alpha) - mu * g[1];
      second[0] = first[0] + mu * mu * s[2];
      second[1] = mu * (s[3] - g[1]);
      second[m + 1] = s[4] + count / (1 + alpha) ** 2 - mu * g[2];
      return value - constants[i] - (count * alpha + mu) * g[0];
    }
    const value = risingLog(count, 1, alpha, s);
    const shrunk = mu / (1 + alpha * mu);
    logRatio(alpha * mu, g);
    first[0] = (count - mu) / (1 + alpha * mu);
    first[1] = s[1] - count * shrunk - mu * mu * g[1];
    second[0] = (-shrunk * (1 + alpha * count)) / (1 + alpha * mu);
    second[1] = -first[0] * shrunk;
    second[m + 1] = s[4] + count * shrunk * shrunk - mu ** 3 * g[2];
    return value - constants[i] + count * eta[0] - (count * alpha + 1) * mu * g[0];
  };
}

/** The row function of any count model. A zero is a mixture of the base law's zero and an extra one. */
export function countRow(form: CountForm, y: Float64Array): Row {
  const { zeroLink } = form;
  const z = form.family === 'poisson' ? 1 : 2;
  const m = zeroLink ? z + 1 : z;
  const base = baseRow(form, y, m);
  if (!zeroLink) return base;
  const extra = new Float64Array(3);
  const regular = new Float64Array(3);
  return (i, eta, order, first, second) => {
    logLink(zeroLink, -eta[z], regular);
    const own = regular[0] + base(i, eta, order, first, second);
    first[z] = -regular[1];
    for (let a = 0; a <= z; a++) second[a * m + z] = a === z ? regular[2] : 0;
    if (y[i] > 0) return own;
    logLink(zeroLink, eta[z], extra);
    const value = Math.max(own, extra[0]) + Math.log1p(Math.exp(-Math.abs(own - extra[0])));
    const share = Math.exp(extra[0] - value);
    first[z] -= extra[1];
    for (let a = 0; a < m; a++)
      for (let b = a; b < m; b++) second[a * m + b] = (1 - share) * (second[a * m + b] + share * first[a] * first[b]);
    second[z * m + z] += share * extra[2];
    for (let a = 0; a < m; a++) first[a] *= 1 - share;
    first[z] += extra[1];
    return value;
  };
}
