import { gammaCdf, gammaQuantile, logGamma, normalLogCdf, normalQuantile } from '@tauline/numeric/special';
import type { FamilyParameter, Parameters, SeverityFamily, StartingSample } from './family';
import { logComplement, logSum } from './functions';
import { LOG_ROOT_TWO_PI } from './links';

/** A shape beyond this, or under its reciprocal, is on its way to a limit. */
const FAR = 1e4;

function positive(...names: string[]): FamilyParameter[] {
  return names.map((name) => ({ name }));
}

/** The first two moments, the variance, and whether an expression is clear of 0 on the scale of the second moment. */
function moments({ moment }: StartingSample): {
  m1: number;
  m2: number;
  variance: number;
  clear(value: number): boolean;
} {
  const m1 = moment(1);
  const m2 = moment(2);
  return { m1, m2, variance: m2 - m1 * m1, clear: (value) => value > 1e-12 * m2 };
}

/** The distribution functions, given the log of the survival function. */
function bySurvival(logSurvival: (x: number, p: Parameters) => number): Pick<SeverityFamily, 'logCdf' | 'logSurvival'> {
  return { logSurvival, logCdf: (x, p) => logComplement(logSurvival(x, p)) };
}

function byNormal(standardise: (x: number, p: Parameters) => number): Pick<SeverityFamily, 'logCdf' | 'logSurvival'> {
  return { logCdf: (x, p) => normalLogCdf(standardise(x, p)), logSurvival: (x, p) => normalLogCdf(-standardise(x, p)) };
}

export function gammaShapeStart(sample: StartingSample): number {
  const { m1, variance, clear } = moments(sample);
  const d = Math.log(m1) - sample.values.reduce((sum, value, i) => sum + sample.weights[i] * Math.log(value), 0);
  const shape = (3 - d + Math.sqrt((d - 3) ** 2 + 24 * d)) / (12 * d);
  if (shape > 0 && shape < Infinity) return shape;
  return clear(variance) ? (m1 * m1) / variance : 1;
}

export const burr: SeverityFamily = {
  name: 'burr',
  description: 'Burr XII: S(x) = (1 + (x/theta)^gamma)^-alpha.',
  parameters: positive('theta', 'alpha', 'gamma'),
  scale: 'scale',
  logDensity: (x, p) =>
    Math.log((p[1] * p[2]) / x) + p[2] * Math.log(x / p[0]) - (p[1] + 1) * logSum(0, p[2] * Math.log(x / p[0])),
  ...bySurvival((x, p) => -p[1] * logSum(0, p[2] * Math.log(x / p[0]))),
  quantile: (level, p) =>
    p[0] * Math.exp((-Math.log1p(-level) / p[1] + logComplement(Math.log1p(-level) / p[1])) / p[2]),
  mean: (p) =>
    p[1] * p[2] > 1 ? p[0] * Math.exp(logGamma(1 + 1 / p[2]) + logGamma(p[1] - 1 / p[2]) - logGamma(p[1])) : Infinity,
  tailIndex: (p) => p[1] * p[2],
  start(sample) {
    const { m1, m2, clear } = moments(sample);
    const m3 = sample.moment(3);
    const d = 2 * m3 - 3 * m1 * m2;
    const logLogistic = [
      sample.quantile(0.5),
      1,
      Math.log(9) / Math.log(sample.quantile(0.75) / sample.quantile(0.25)),
    ];
    return [clear(d / m1) ? [Math.sqrt((m2 * m3) / d), 1 + m3 / d, 2] : [Math.sqrt(m2), 2, 2], logLogistic];
  },
  limit(p) {
    if (p[1] > FAR) return 'Weibull';
    return p[2] > FAR ? 'single-parameter Pareto' : undefined;
  },
};

export const exponential: SeverityFamily = {
  name: 'exponential',
  description: 'Exponential with mean theta.',
  parameters: positive('theta'),
  scale: 'scale',
  logDensity: (x, p) => -x / p[0] - Math.log(p[0]),
  ...bySurvival((x, p) => -x / p[0]),
  quantile: (level, p) => -p[0] * Math.log1p(-level),
  mean: (p) => p[0],
  start: ({ moment }) => [[moment(1)]],
};

export const gamma: SeverityFamily = {
  name: 'gamma',
  description: 'Gamma with scale theta and shape alpha.',
  parameters: positive('theta', 'alpha'),
  scale: 'scale',
  logDensity: (x, p) => p[1] * Math.log(x / p[0]) - x / p[0] - Math.log(x) - logGamma(p[1]),
  logCdf: (x, p) => Math.log(gammaCdf(x / p[0], p[1])),
  logSurvival(x, p) {
    const z = x / p[0];
    const tail = gammaCdf(x / p[0], p[1], 'upper');
    // Where the tail underflows, the first terms of its continued fraction are exact enough.
    return tail > 1e-300
      ? Math.log(tail)
      : p[1] * Math.log(z) - z - logGamma(p[1]) - Math.log(z + 1 - p[1] + (p[1] - 1) / (z + 3 - p[1]));
  },
  quantile: (level, p) => p[0] * gammaQuantile(level, p[1]),
  mean: (p) => p[0] * p[1],
  draw: (out, p, random) => out.forEach((_, i) => (out[i] = p[0] * random.gamma(p[1]))),
  start: (sample) => [[sample.moment(1) / gammaShapeStart(sample), gammaShapeStart(sample)]],
};

export const generalizedPareto: SeverityFamily = {
  name: 'generalized-pareto',
  description: 'Generalised Pareto: S(x) = (1 + xi·x/theta)^(-1/xi).',
  parameters: positive('theta', 'xi'),
  scale: 'scale',
  logDensity: (x, p) => -Math.log(p[0]) - (1 + 1 / p[1]) * Math.log1p((p[1] * x) / p[0]),
  ...bySurvival((x, p) => -Math.log1p((p[1] * x) / p[0]) / p[1]),
  quantile: (level, p) => (p[0] * Math.expm1(-p[1] * Math.log1p(-level))) / p[1],
  mean: (p) => (p[1] < 1 ? p[0] / (1 - p[1]) : Infinity),
  tailIndex: (p) => 1 / p[1],
  start(sample) {
    const { m1, m2, variance, clear } = moments(sample);
    return [
      clear(variance - m1 * m1) ? [(m1 * m2) / (2 * variance), (variance - m1 * m1) / (2 * variance)] : [m1 / 2, 0.5],
    ];
  },
  limit: (p) => (p[1] < 1 / FAR ? 'exponential' : undefined),
};

export const inverseGaussian: SeverityFamily = {
  name: 'inverse-gaussian',
  description: 'Inverse Gaussian with mean theta and shape alpha·theta.',
  parameters: positive('theta', 'alpha'),
  scale: 'scale',
  logDensity: (x, p) =>
    Math.log((p[1] * p[0]) / x ** 3) / 2 - LOG_ROOT_TWO_PI - (p[1] * (x - p[0]) ** 2) / (2 * x * p[0]),
  logCdf(x, p) {
    const z = x / p[0];
    const r = Math.sqrt((p[1] * p[0]) / x);
    return Math.min(0, logSum(normalLogCdf((z - 1) * r), 2 * p[1] + normalLogCdf(-(z + 1) * r)));
  },
  logSurvival(x, p) {
    const z = x / p[0];
    const r = Math.sqrt((p[1] * p[0]) / x);
    const first = normalLogCdf((1 - z) * r);
    return first + logComplement(2 * p[1] + normalLogCdf(-(z + 1) * r) - first);
  },
  mean: (p) => p[0],
  // Michael, Schucany and Haas (1976).
  draw: (out, p, random) =>
    random.normals(out).forEach((z, i) => {
      const half = (z * z) / (2 * p[1]);
      const large = 1 + half + Math.sqrt(half * (2 + half));
      out[i] = p[0] * (random.uniform() * (1 + large) < large ? 1 / large : large);
    }),
  start(sample) {
    const { m1, variance, clear } = moments(sample);
    return [[m1, clear(variance) ? (m1 * m1) / variance : 1]];
  },
};

export const lognormal: SeverityFamily = {
  name: 'lognormal',
  description: 'Lognormal: log x has mean mu and standard deviation sigma.',
  parameters: [{ name: 'mu', lower: -Infinity }, { name: 'sigma' }],
  scale: 'log-scale',
  logDensity: (x, p) => -(((Math.log(x) - p[0]) / p[1]) ** 2) / 2 - Math.log(x * p[1]) - LOG_ROOT_TWO_PI,
  ...byNormal((x, p) => (Math.log(x) - p[0]) / p[1]),
  quantile: (level, p) => Math.exp(p[0] + p[1] * normalQuantile(level)),
  mean: (p) => Math.exp(p[0] + p[1] ** 2 / 2),
  draw: (out, p, random) => void random.lognormals(out, p[0], p[1]),
  start(sample) {
    const { m1, m2 } = moments(sample);
    return [[2 * Math.log(m1) - Math.log(m2) / 2, Math.sqrt(Math.log(m2 / m1 / m1))]];
  },
  logLocation: {
    power: 1,
    at(z, survival, out) {
      const density = (-z * z) / 2 - LOG_ROOT_TWO_PI;
      out[0] = survival ? normalLogCdf(-z) : density;
      out[1] = survival ? -Math.exp(density - out[0]) : -z;
      out[2] = survival ? -out[1] * (out[1] + z) : -1;
    },
  },
};

export const pareto: SeverityFamily = {
  name: 'pareto',
  description: 'Pareto of the second kind (Lomax): S(x) = (1 + x/theta)^-alpha.',
  parameters: positive('theta', 'alpha'),
  scale: 'scale',
  logDensity: (x, p) => Math.log(p[1] / p[0]) - (p[1] + 1) * Math.log1p(x / p[0]),
  ...bySurvival((x, p) => -p[1] * Math.log1p(x / p[0])),
  quantile: (level, p) => p[0] * Math.expm1(-Math.log1p(-level) / p[1]),
  mean: (p) => (p[1] > 1 ? p[0] / (p[1] - 1) : Infinity),
  tailIndex: (p) => p[1],
  start(sample) {
    const { m1, m2, variance, clear } = moments(sample);
    const excess = variance - m1 * m1;
    return [clear(excess) ? [(m1 * m2) / excess, (2 * variance) / excess] : [m1, 2]];
  },
  limit: (p) => (p[1] > FAR ? 'exponential' : undefined),
};

export const weibull: SeverityFamily = {
  name: 'weibull',
  description: 'Weibull: S(x) = exp(-(x/theta)^tau).',
  parameters: positive('theta', 'tau'),
  scale: 'scale',
  logDensity: (x, p) => Math.log(p[1] / x) + p[1] * Math.log(x / p[0]) - (x / p[0]) ** p[1],
  ...bySurvival((x, p) => -((x / p[0]) ** p[1])),
  quantile: (level, p) => p[0] * (-Math.log1p(-level)) ** (1 / p[1]),
  mean: (p) => p[0] * Math.exp(logGamma(1 + 1 / p[1])),
  start({ quantile, moment }) {
    const [low, high] = [0.25, 0.75].map((level) => Math.log(-Math.log1p(-level)));
    const shape = (high - low) / Math.log(quantile(0.75) / quantile(0.25));
    return [shape > 0 && shape < 100 ? [quantile(0.75) * Math.exp(-high / shape), shape] : [moment(1), 1]];
  },
  logLocation: {
    power: -1,
    at(z, survival, out) {
      out[2] = -Math.exp(z);
      out[1] = out[2] + (survival ? 0 : 1);
      out[0] = out[2] + (survival ? 0 : z);
    },
  },
};

export const normal: SeverityFamily = {
  name: 'normal',
  description: 'Normal with mean mu and standard deviation sigma.',
  parameters: lognormal.parameters,
  scale: 'none',
  support: 'real',
  logDensity: (x, p) => -(((x - p[0]) / p[1]) ** 2) / 2 - Math.log(p[1]) - LOG_ROOT_TWO_PI,
  ...byNormal((x, p) => (x - p[0]) / p[1]),
  quantile: (level, p) => p[0] + p[1] * normalQuantile(level),
  mean: (p) => p[0],
  start: (sample) => [[sample.moment(1), Math.sqrt(moments(sample).variance)]],
};

export const scaledNormal: SeverityFamily = {
  name: 'scaled-normal',
  description: 'Normal with standard deviation sigma and mean alpha·sigma, for regression.',
  parameters: [{ name: 'sigma' }, { name: 'alpha', lower: -Infinity }],
  scale: 'scale',
  support: 'real',
  logDensity: (x, p) => -((x / p[0] - p[1]) ** 2) / 2 - Math.log(p[0]) - LOG_ROOT_TWO_PI,
  ...byNormal((x, p) => x / p[0] - p[1]),
  quantile: (level, p) => p[0] * (p[1] + normalQuantile(level)),
  mean: (p) => p[0] * p[1],
  start: (sample) => [[Math.sqrt(moments(sample).variance), sample.moment(1) / Math.sqrt(moments(sample).variance)]],
};
