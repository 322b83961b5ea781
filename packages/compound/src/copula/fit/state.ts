import type { Schema } from '@tauline/core';
import { archimedeanCopula, elliptical, type Copula } from '@tauline/distributions/internal';
import { correlationsIn, type FamilyName } from './families';
import type { Margin } from './margins';

/** The selected family of a copula fit. */
export interface CopulaState {
  readonly schema: Schema;
  readonly names: readonly string[];
  readonly margins: readonly Margin[];
  readonly family: FamilyName;
  /** θ; or the correlations pair by pair, and then any degrees of freedom. */
  readonly estimates: Float64Array;
}

export function fittedCopula({ family, estimates, names }: CopulaState): Copula {
  if (family !== 'normal' && family !== 't') return archimedeanCopula(family, estimates[0]);
  return elliptical(
    correlationsIn(estimates, names.length),
    family === 't' ? estimates[estimates.length - 1] : Infinity,
  );
}
