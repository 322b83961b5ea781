import type { FactorColumn } from '@tauline/core';
import type { Random } from '@tauline/numeric';
import { drawRowWeights } from './drivers/units';

/** `'pairs'` counts how often a draw with replacement picks each unit. `'multiplier'` is exponential with mean 1. */
export type WeightScheme = 'pairs' | 'multiplier';

/** The weights of one bootstrap draw. With `cluster`, whole clusters are drawn and their rows share a weight. */
export function drawWeights(scheme: WeightScheme, rows: number, random: Random, cluster?: FactorColumn): Float64Array {
  return drawRowWeights({ scheme, rows, cluster }, random);
}

/** A weight whose τ-quantile is 0 (Feng, He and Hu 2011). */
export function wildWeight(tau: number, random: Random): number {
  return random.uniform() < tau ? -2 * tau : 2 * (1 - tau);
}
