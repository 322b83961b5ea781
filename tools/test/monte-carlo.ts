// Allowances for the studies, from their Monte Carlo errors.
import { expect } from 'vitest';

/** A study compares dozens of figures, so each may be off by this many standard errors. */
const ALLOWED_ERRORS = 3;

/**
 * Expects a simulated figure to agree with a reference.
 * @param runs ours, and those behind the reference if it was simulated too
 * @param rounding half a unit of the reference's last digit
 */
export function expectWithinError(
  { value, error }: { value: number; error: number },
  reference: number,
  { runs = [1, Infinity], rounding = 0 }: { runs?: readonly number[]; rounding?: number } = {},
): void {
  const allowance = ALLOWED_ERRORS * error * Math.sqrt(1 + runs[0] / runs[1]) + rounding;
  expect(Math.abs(value - reference), `${value} against ${reference}`).toBeLessThanOrEqual(allowance);
}

/** A share among so many runs, with the error that it has if the true share is `expected`. */
export function shareAmong(value: number, runs: number, expected: number): { value: number; error: number } {
  return { value, error: Math.sqrt((expected * (1 - expected)) / runs) };
}
