import { described, suggest, TaulineError, values } from '@tauline/core';
import * as v from 'valibot';

const finite = v.pipe(v.number(), v.finite());
const real = (fallback: number): v.OptionalSchema<v.GenericSchema<number>, number> => v.optional(finite, fallback);
const positive = (fallback: number): v.OptionalSchema<v.GenericSchema<number>, number> =>
  v.optional(values.positive, fallback);

const prior = v.variant('family', [
  v.strictObject({ family: v.literal('normal'), mean: real(0), variance: positive(1e6) }),
  v.strictObject({ family: v.literal('t'), location: real(0), scale: positive(1), df: positive(3) }),
  v.strictObject({ family: v.literal('gamma'), shape: positive(1), scale: positive(1) }),
  v.strictObject({ family: v.literal('inverse-gamma'), shape: positive(2.000001), scale: positive(1) }),
  v.strictObject({ family: v.literal('beta'), shape1: positive(1), shape2: positive(1), min: real(0), max: real(1) }),
  v.strictObject({ family: v.literal('uniform'), min: v.optional(finite), max: v.optional(finite) }),
]);
export type PriorSettings = v.InferOutput<typeof prior>;

export const priorsOption = described(
  v.optional(v.record(v.string(), prior)),
  'Priors by parameter, or for all "regressors", such as {"age": {"family": "normal", "mean": 0, "variance": 1}}. The families are normal (mean, variance), t (location, scale, df), gamma and inverse-gamma (shape, scale), beta (shape1, shape2, min, max) and uniform (min, max).',
);

export interface Prior {
  readonly settings: PriorSettings;
  readonly lower: number;
  readonly upper: number;
  /** Within the range: the log density up to a constant, and its first two derivatives. */
  at(x: number): [value: number, slope: number, bend: number];
  /** `null` where there is none. */
  readonly moments: readonly [mean: number | null, variance: number | null, mode: number | null];
}

function priorOf(settings: PriorSettings): Prior {
  const line = { settings, lower: -Infinity, upper: Infinity };
  if (settings.family === 'normal') {
    const { mean, variance } = settings;
    return {
      ...line,
      at: (x) => [-((x - mean) ** 2) / (2 * variance), (mean - x) / variance, -1 / variance],
      moments: [mean, variance, mean],
    };
  }
  if (settings.family === 't') {
    const { location, scale, df } = settings;
    const at: Prior['at'] = (x) => {
      const gap = x - location;
      const total = df * scale ** 2 + (x - location) ** 2;
      return [
        (-(df + 1) / 2) * Math.log(total),
        (-(df + 1) * gap) / total,
        ((df + 1) * (2 * gap * gap - total)) / total ** 2,
      ];
    };
    return { ...line, at, moments: [df > 1 ? location : null, df > 2 ? (scale ** 2 * df) / (df - 2) : null, location] };
  }
  if (settings.family === 'gamma') {
    const { shape: a, scale: b } = settings;
    const at: Prior['at'] = (x) => [(a - 1) * Math.log(x) - x / b, (a - 1) / x - 1 / b, (1 - a) / x ** 2];
    return { ...line, lower: 0, at, moments: [a * b, a * b * b, Math.max(0, a - 1) * b] };
  }
  if (settings.family === 'inverse-gamma') {
    const { shape: a, scale: b } = settings;
    const at: Prior['at'] = (x) => [
      -(a + 1) * Math.log(x) - b / x,
      (b / x - a - 1) / x,
      (a + 1 - (2 * b) / x) / x ** 2,
    ];
    return {
      ...line,
      lower: 0,
      at,
      moments: [a > 1 ? b / (a - 1) : null, a > 2 ? (b / (a - 1)) ** 2 / (a - 2) : null, b / (a + 1)],
    };
  }
  const { min: lower = -Infinity, max: upper = Infinity } = settings;
  const width = upper - lower;
  if (!(width > 0)) throw new TaulineError('bad-option', `A ${settings.family} prior needs "min" under "max".`);
  if (settings.family === 'uniform')
    return {
      settings,
      lower,
      upper,
      at: () => [0, 0, 0],
      moments: width < Infinity ? [lower + width / 2, width ** 2 / 12, null] : [null, null, null],
    };
  const { shape1: a, shape2: b } = settings;
  const peakAtEnd = a === b || (a < 1 && b < 1) ? null : Number(a > b);
  const peak = a > 1 && b > 1 ? (a - 1) / (a + b - 2) : peakAtEnd;
  return {
    settings,
    lower,
    upper,
    at: (x) => [
      (a - 1) * Math.log(x - lower) + (b - 1) * Math.log(upper - x),
      (a - 1) / (x - lower) - (b - 1) / (upper - x),
      (1 - a) / (x - lower) ** 2 + (1 - b) / (upper - x) ** 2,
    ],
    moments: [
      lower + (width * a) / (a + b),
      (width ** 2 * a * b) / ((a + b) ** 2 * (a + b + 1)),
      peak === null ? null : lower + width * peak,
    ],
  };
}

/** What a parameter is, which settles its default prior: an inverse gamma for a scale, and otherwise a wide normal. */
export type ParameterKind = 'regressor' | 'scale' | 'other';

export function choosePriors(
  names: readonly string[],
  kinds: readonly ParameterKind[],
  given: Readonly<Record<string, PriorSettings>> = {},
): (Prior & { readonly isDefault: boolean })[] {
  const chosen = new Map(Object.entries(given));
  const known = [...names, 'regressors'];
  const unknown = [...chosen.keys()].find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new TaulineError(
      'bad-option',
      `"priors" names "${unknown}", which is no parameter. ${suggest(unknown, known)}`,
    );
  return names.map((name, j) => {
    const own = chosen.get(name) ?? (kinds[j] === 'regressor' ? chosen.get('regressors') : undefined);
    return {
      ...priorOf(own ?? v.parse(prior, { family: kinds[j] === 'scale' ? 'inverse-gamma' : 'normal' })),
      isDefault: !own,
    };
  });
}
