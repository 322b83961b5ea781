// The rows of the normal and ordinal models, as `IndexModel` lays them out. The predictors are the location m, then
// sigma or the free thresholds, and last the variance's index h. Derivatives are first taken by t, the log of the row's scale.
import { Interval, LOG_ROOT_TWO_PI, type LinkName } from '@tauline/distributions/internal';
import type { IndexModel } from '@tauline/likelihood';
import type { Limits } from './limits';
import { setsScale, type VarianceForm } from './options';

type Row = IndexModel['row'];

/** A row's scale over sigma, or NaN if its variance is not positive. `out` gets the two derivatives of its log. */
export function scaleFactor(form: VarianceForm, h: number, out: Float64Array): number {
  // The part of the variance that depends on h, with its first two derivatives.
  let part = h;
  let first = 1;
  let second = 0;
  if (form.endsWith('exp')) {
    part = Math.exp(h);
    first = part;
    second = part;
  } else if (form.endsWith('square')) {
    part = h * h;
    first = 2 * h;
    second = 2;
  }
  const ratio = part + Number(form.startsWith('one'));
  const slope = first / ratio;
  out[0] = slope / 2;
  out[1] = (second / ratio - slope * slope) / 2;
  return ratio > 0 ? Math.sqrt(ratio) : NaN;
}

/** An interval of the latent response, with the derivatives of its log probability that involve t. */
class ScaledInterval extends Interval {
  byScale = 0;
  byScaleTwice = 0;
  /** By a limit and t, times the scale. */
  lowerAndScale = 0;
  upperAndScale = 0;

  between(lower: number, upper: number, m: number, scale: number): number {
    const value = this.log((lower - m) / scale, (upper - m) / scale);
    const a = lower > -Infinity ? (lower - m) / scale : 0;
    const b = upper < Infinity ? (upper - m) / scale : 0;
    this.lowerAndScale = -(this.byLower + a * this.byLowerTwice + b * this.byBoth);
    this.upperAndScale = -(this.byUpper + a * this.byBoth + b * this.byUpperTwice);
    this.byScale = -(a * this.byLower + b * this.byUpper);
    this.byScaleTwice = -(a * this.lowerAndScale + b * this.upperAndScale);
    return value;
  }

  /** Adds the derivatives by m, t, m twice, both and t twice, with m in units of the scale. */
  addTo(parts: Float64Array, sign: number): void {
    parts[0] -= sign * (this.byLower + this.byUpper);
    parts[1] += sign * this.byScale;
    parts[2] += sign * (this.byLowerTwice + 2 * this.byBoth + this.byUpperTwice);
    parts[3] -= sign * (this.lowerAndScale + this.upperAndScale);
    parts[4] += sign * this.byScaleTwice;
  }
}

export function normalRow(y: Float64Array, limits: Limits, form?: VarianceForm): Row {
  const { leftCensoring, rightCensoring, leftTruncation, rightTruncation } = limits;
  const hasSigma = !setsScale(form);
  const size = 1 + Number(hasSigma) + Number(form !== undefined);
  const h = size - 1;
  const interval = new ScaledInterval('probit');
  const parts = new Float64Array(5);
  const slopes = new Float64Array(2);
  let lastScale = NaN;
  let logScale = NaN;
  return (i, eta, order, first, second) => {
    const sigma = hasSigma ? eta[1] : 1;
    const scale = form ? sigma * scaleFactor(form, eta[h], slopes) : sigma;
    if (!(scale > 0)) return NaN;
    const floor = leftTruncation(i);
    const ceiling = rightTruncation(i);
    const left = leftCensoring(i);
    const right = rightCensoring(i);
    let value;
    if (y[i] > left && y[i] < right) {
      if (scale !== lastScale) logScale = Math.log((lastScale = scale));
      const z = (y[i] - eta[0]) / scale;
      value = (-z * z) / 2 - logScale - LOG_ROOT_TWO_PI;
      parts[0] = z;
      parts[1] = z * z - 1;
      parts[2] = -1;
      parts[3] = -2 * z;
      parts[4] = -2 * z * z;
    } else {
      value =
        y[i] <= left ? interval.between(floor, left, eta[0], scale) : interval.between(right, ceiling, eta[0], scale);
      parts[0] = parts[1] = parts[2] = parts[3] = parts[4] = 0;
      interval.addTo(parts, 1);
    }
    if (floor > -Infinity || ceiling < Infinity) {
      value -= interval.between(floor, ceiling, eta[0], scale);
      interval.addTo(parts, -1);
    }
    if (order === 0) return value;
    first[0] = parts[0] / scale;
    second[0] = parts[2] / (scale * scale);
    if (hasSigma) {
      first[1] = parts[1] / sigma;
      second[1] = parts[3] / (scale * sigma);
      second[size + 1] = (parts[4] - parts[1]) / (sigma * sigma);
    }
    if (form) {
      first[h] = parts[1] * slopes[0];
      second[h] = (parts[3] * slopes[0]) / scale;
      if (hasSigma) second[size + h] = (parts[4] * slopes[0]) / sigma;
      second[h * size + h] = parts[4] * slopes[0] ** 2 + parts[1] * slopes[1];
    }
    return value;
  };
}

/** The threshold above a level, counted from 0. The first is 0, and the free ones are `free[1]` onwards. */
export function threshold(level: number, levels: number, free: ArrayLike<number>): number {
  if (level < 0) return -Infinity;
  if (level === 0) return 0;
  return level < levels - 1 ? free[level] : Infinity;
}

export function ordinalRow(link: LinkName, codes: Int32Array, levels: number, form?: VarianceForm): Row {
  const size = levels - 1 + Number(form !== undefined);
  const h = size - 1;
  const interval = new ScaledInterval(link);
  const parts = new Float64Array(5);
  const slopes = new Float64Array(2);
  return (i, eta, order, first, second) => {
    const scale = form ? scaleFactor(form, eta[h], slopes) : 1;
    const upper = codes[i];
    const lower = upper - 1;
    const value = interval.between(threshold(lower, levels, eta), threshold(upper, levels, eta), eta[0], scale);
    if (order === 0) return value;
    const square = scale * scale;
    parts.fill(0);
    first.fill(0);
    second.fill(0);
    interval.addTo(parts, 1);
    first[0] = parts[0] / scale;
    second[0] = parts[2] / square;
    for (let k = Math.max(1, lower); k <= Math.min(upper, levels - 2); k++) {
      const twice = k === lower ? interval.byLowerTwice : interval.byUpperTwice;
      first[k] = (k === lower ? interval.byLower : interval.byUpper) / scale;
      second[k] = -(twice + interval.byBoth) / square;
      second[k * size + k] = twice / square;
      if (k === upper && lower > 0) second[lower * size + upper] = interval.byBoth / square;
      if (form)
        second[k * size + h] = ((k === lower ? interval.lowerAndScale : interval.upperAndScale) * slopes[0]) / scale;
    }
    if (form) {
      first[h] = parts[1] * slopes[0];
      second[h] = (parts[3] * slopes[0]) / scale;
      second[h * size + h] = parts[4] * slopes[0] ** 2 + parts[1] * slopes[1];
    }
    return value;
  };
}
