import { logGamma, studentQuantile } from '@tauline/numeric/special';

export type Family = 't' | 'logistic' | 'uniform';

/** A law symmetric about 0, scaled so that its 0.9 quantile is 1. */
export interface BaseLaw {
  quantile(u: number): number;
  logDensity(x: number): number;
}

const LOG_NINE = Math.log(9);
/** The t quantiles are tabulated against log(u / (1 − u)) and η at these steps. */
const ODDS_STEP = LOG_NINE / 40;
const ODDS_COUNT = 400;
const SHAPE_STEP = 0.125;
/** Beyond this the prior of η has no mass to speak of. */
export const MOST_SHAPE = 12;

export function degreesOfFreedom(shape: number): number {
  return 0.5 + 5.5 * Math.exp(shape / 2);
}

const logistic: BaseLaw = {
  quantile: (u) => Math.log(u / (1 - u)) / LOG_NINE,
  logDensity: (x) => Math.log(LOG_NINE) - LOG_NINE * Math.abs(x) - 2 * Math.log1p(Math.exp(-LOG_NINE * Math.abs(x))),
};
const uniform: BaseLaw = {
  quantile: (u) => 2.5 * (u - 0.5),
  logDensity: (x) => (Math.abs(x) <= 1.25 ? Math.log(0.4) : -Infinity),
};

/** Gives the law for a shape η. Exact t quantiles would take most of a sampler's time, so their logarithms are interpolated. */
export function baseLaws(family: Family): (shape: number) => BaseLaw {
  if (family !== 't') return () => (family === 'logistic' ? logistic : uniform);
  const tables = new Map<number, Float64Array>();
  // An entry is the logarithm of the quantile over the log odds, which is smooth at 0 and straight in the tail.
  const table = (index: number): Float64Array => {
    const known = tables.get(index);
    if (known) return known;
    const df = degreesOfFreedom(index * SHAPE_STEP);
    const unit = studentQuantile(0.1, df);
    const entries = new Float64Array(ODDS_COUNT + 1).map((_, k) => {
      const odds = Math.max(1e-3, k * ODDS_STEP);
      return Math.log(studentQuantile(1 / (1 + Math.exp(odds)), df) / unit / odds);
    });
    tables.set(index, entries);
    return entries;
  };
  return (shape) => {
    const index = Math.floor(shape / SHAPE_STEP);
    const low = table(index);
    const high = table(index + 1);
    const share = shape / SHAPE_STEP - index;
    const df = degreesOfFreedom(shape);
    let unit: number | undefined;
    return {
      quantile(u) {
        const odds = Math.log(u / (1 - u));
        const position = Math.abs(odds) / ODDS_STEP;
        const k = Math.min(ODDS_COUNT - 1, Math.floor(position));
        const left = low[k] + share * (high[k] - low[k]);
        const right = low[k + 1] + share * (high[k + 1] - low[k + 1]);
        return odds * Math.exp(left + (position - k) * (right - left));
      },
      logDensity(x) {
        unit ??= studentQuantile(0.9, df);
        const constant = logGamma((df + 1) / 2) - logGamma(df / 2) - Math.log(df * Math.PI) / 2 + Math.log(unit);
        return constant - ((df + 1) / 2) * Math.log1p((unit * x) ** 2 / df);
      },
    };
  };
}
