/** The transformation of Box and Cox (1964), of a value given by its logarithm. */
export function boxCox(logY: number, power: number): number {
  return Math.abs(power) < 1e-12 ? logY : Math.expm1(power * logY) / power;
}

/** Its inverse, or the limit (0 or ∞) where there is none. */
export function inverseBoxCox(value: number, power: number): number {
  return Math.exp(Math.abs(power) < 1e-12 ? value : Math.log1p(Math.max(-1, power * value)) / power);
}
