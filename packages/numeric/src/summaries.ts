import { SHORT_VECTOR, tally } from './tally';

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function mean(values: ArrayLike<number>, weights?: ArrayLike<number>): number {
  if (!weights) return sum(values) / values.length;
  let total = 0;
  for (let i = 0; i < values.length; i++) total += weights[i] * values[i];
  return total / sum(weights);
}

/** The sample standard deviation, with divisor n − 1. */
export function standardDeviation(values: ArrayLike<number>): number {
  const centre = mean(values);
  let total = 0;
  for (let i = 0; i < values.length; i++) total += (values[i] - centre) ** 2;
  return Math.sqrt(total / (values.length - 1));
}

/** The least and greatest value, passing over NaN. */
export function extent(values: ArrayLike<number>): [min: number, max: number] {
  let min = Infinity;
  let max = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < min) min = values[i];
    if (values[i] > max) max = values[i];
  }
  return [min, max];
}

/** Σ wᵢ·ρ_τ(rᵢ), where ρ_τ(r) = r·(τ − 1[r < 0]). */
export function checkLoss(residuals: ArrayLike<number>, tau: number, weights?: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < residuals.length; i++) {
    total += (weights ? weights[i] : 1) * residuals[i] * (residuals[i] < 0 ? tau - 1 : tau);
  }
  return total;
}

/** Whether no value is NaN or infinite. */
export function allFinite(values: Float64Array): boolean {
  // The squares of finite values can overflow, so only a finite sum settles it.
  if (values.length > SHORT_VECTOR && Number.isFinite(tally(values).squares)) return true;
  for (let i = 0; i < values.length; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

/** The largest absolute value, or 0 if there is none. */
export function maxAbs(values: ArrayLike<number>): number {
  let most = 0;
  for (let i = 0; i < values.length; i++) most = Math.max(most, Math.abs(values[i]));
  return most;
}

/** 0, 1, …, `length` − 1. */
export function range(length: number): number[] {
  return Array.from({ length }, (_, k) => k);
}
