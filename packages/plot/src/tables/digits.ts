// How many digits a reader is shown.

export type Format = (value: number) => string;

/** What stands for a figure that does not exist. */
export const NO_FIGURE = '—';

/** Beyond these powers of ten, figures get an exponent. */
const PLAIN_POWERS = { least: -5, most: 11 };
const ERROR_DIGITS = 2;
/** The greatest ratio of two estimates that share their decimals. */
const LIKE_SIZES = 100;
/** The most decimals that a small figure may add to those that the largest beside it needs. */
const MOST_EXTRA = 3;

function powerOf(size: number): number {
  return Math.floor(Math.log10(size));
}

function sizesOf(values: readonly unknown[]): number[] {
  return values.flatMap((value) => (typeof value === 'number' && value && isFinite(value) ? Math.abs(value) : []));
}

function least(values: readonly number[]): number {
  return values.reduce((a, b) => Math.min(a, b), Infinity);
}

function most(values: readonly number[]): number {
  return values.reduce((a, b) => Math.max(a, b), -Infinity);
}

function finiteOnly(format: Format): Format {
  return (value) => {
    if (Number.isNaN(value)) return NO_FIGURE;
    return Number.isFinite(value) ? format(value) : `${value < 0 ? '-' : ''}∞`;
  };
}

function fixed(decimals: number): Format {
  return finiteOnly((value) => value.toFixed(Math.max(0, decimals)).replace(/^-(?=[0.]*$)/, ''));
}

function exponential(significant: number): Format {
  return finiteOnly((value) => (value === 0 ? '0' : value.toExponential(significant - 1).replace('+', '')));
}

/** Each figure with so many significant digits, and all those before the point. */
function significantFormat(significant: number): Format {
  return finiteOnly((value) => {
    if (value === 0) return '0';
    const power = powerOf(Math.abs(Number(value.toPrecision(significant))));
    const isPlain = power >= PLAIN_POWERS.least && power <= PLAIN_POWERS.most;
    return (isPlain ? fixed(significant - 1 - power) : exponential(significant))(value);
  });
}

/** A quantile level, or another figure that names something and must not be rounded to a neighbour. */
export function levelText(value: number): string {
  return String(Number(value.toPrecision(6)));
}

interface Estimate {
  readonly estimate: number | null;
  readonly stdError?: number | null;
}

/** The digits of an estimate that is lost in its error say nothing, so its size is the greater of the two. */
function estimateSizes(rows: readonly Estimate[]): number[] {
  return sizesOf(rows.map(({ estimate, stdError }) => most(sizesOf([estimate, stdError]))));
}

/** About `significant` digits of each estimate, and at least two of each error. */
function sharedFormat(rows: readonly Estimate[], significant: number): Format {
  const sizes = estimateSizes(rows);
  if (sizes.length === 0) return fixed(0);
  const top = powerOf(most(sizes));
  if (top < PLAIN_POWERS.least || top > PLAIN_POWERS.most) return exponential(significant);
  const errors = sizesOf(rows.map(({ stdError }) => stdError));
  const forErrors = errors.length > 0 ? ERROR_DIGITS - 1 - powerOf(least(errors)) : 0;
  const forEstimates = significant - 1 - Math.max(powerOf(least(sizes)), top - 1);
  return fixed(Math.min(Math.max(forEstimates, forErrors), significant - 1 - top + MOST_EXTRA));
}

/** The format of each of a term's estimates and what stands beneath it. Those of like size share one. */
export function termFormats(
  rows: readonly Estimate[],
  significant: number,
  digits?: number,
): (row: Estimate) => Format {
  const sizes = estimateSizes(rows);
  if (digits === undefined && most(sizes) > LIKE_SIZES * least(sizes)) return (row) => sharedFormat([row], significant);
  const format = digits === undefined ? sharedFormat(rows, significant) : fixed(digits);
  return () => format;
}

/** One format for a column. Counts stay whole, and figures of like size share their decimals. */
export function columnFormat(values: readonly unknown[], significant: number, digits?: number): Format {
  const sizes = sizesOf(values);
  if (sizes.every(Number.isSafeInteger)) return fixed(0);
  if (digits !== undefined) return fixed(digits);
  const top = powerOf(most(sizes));
  const bottom = powerOf(least(sizes));
  if (top - bottom > MOST_EXTRA || bottom < PLAIN_POWERS.least || top > PLAIN_POWERS.most)
    return significantFormat(significant - 1);
  const exact = most(sizes.map((size) => (String(Number(size.toPrecision(12))).split('.')[1] ?? '').length));
  return fixed(Math.min(exact, Math.max(significant - 1 - top, ERROR_DIGITS - 1 - bottom)));
}

export function pValueText(value: number): string {
  return value < 0.001 ? '<0.001' : fixed(3)(value);
}
