import { TaulineError, type Design } from '@tauline/core';
import { multiply, sum } from '@tauline/numeric';
import { softPlus } from '@tauline/numeric/internal';
import type { Sample } from '../engine/sample';

export interface Family {
  mean(eta: number): number;
  variance(mean: number): number;
  /** Half the deviance of one row. */
  loss(y: number, eta: number): number;
}

export const FAMILIES = {
  gaussian: { mean: (eta) => eta, variance: () => 1, loss: (y, eta) => (y - eta) ** 2 / 2 },
  logistic: {
    mean: (eta) => 1 / (1 + Math.exp(-eta)),
    variance: (mean) => mean * (1 - mean),
    loss: (y, eta) => softPlus(eta) - y * eta,
  },
  poisson: {
    mean: Math.exp,
    variance: (mean) => mean,
    loss: (y, eta) => Math.exp(eta) - y + (y && y * (Math.log(y) - eta)),
  },
} as const satisfies Record<string, Family>;

export type FamilyName = keyof typeof FAMILIES;

/** The mean deviance, which is the mean squared error in the Gaussian family. */
export function deviance(family: Family, { x, y, weights }: Sample, beta: Float64Array): number {
  const link = multiply(x, beta);
  let total = 0;
  for (let i = 0; i < y.length; i++) total += weights[i] * family.loss(y[i], link[i]);
  return (2 * total) / sum(weights);
}

export function checkResponse({ y, rows, schema }: Design, family: FamilyName): void {
  if (family === 'gaussian') return;
  const bad = y.findIndex((value) => (family === 'logistic' ? value !== 0 && value !== 1 : value < 0));
  const wanted = family === 'logistic' ? 'be 0 or 1' : 'not be negative';
  if (bad >= 0)
    throw new TaulineError(
      'bad-data',
      `The response "${schema.response}" must ${wanted}, but is ${y[bad]} in row ${rows[bad] + 1}.`,
    );
  if (y.every((value) => value === (family === 'logistic' ? y[0] : 0)))
    throw new TaulineError(
      'bad-data',
      `The response "${schema.response}" is ${y[0]} in every row, so there is nothing to fit.`,
    );
}
