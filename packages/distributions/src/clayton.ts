// The copula of Clayton (1978) on distribution functions: C(u, v) = (u^−φ + v^−φ − 1)^(−1/φ). Everything is computed
// from L = log(1 + u^φ(v^−φ − 1)) and from the logarithms of u and v, as the direct forms overflow on ordinary data.

import { logComplement, softPlus } from '@tauline/numeric/internal';

/** Below this φ the two are taken as independent. */
const INDEPENDENT = 1e-9;

export interface ConditionalCopula {
  /** log c(u, v). */
  logDensity(logU: number, logV: number): number;
  /** Λ(v | u) = −log(1 − h), where h = P(V ≤ v | U = u). */
  hazard(logU: number, logV: number): number;
  /** The logarithm of the v at which h equals w. */
  inverse(logU: number, logW: number): number;
}

/** log(1 + eᵃ(eᵇ − 1)). */
function link(a: number, b: number): number {
  return b > 40 ? softPlus(a + b) : Math.log1p(Math.exp(a) * Math.expm1(b));
}

export function clayton(phi: number): ConditionalCopula {
  if (Math.abs(phi) < INDEPENDENT)
    return { logDensity: () => 0, hazard: (_, logV) => -logComplement(logV), inverse: (_, logW) => logW };
  return {
    logDensity: (logU, logV) =>
      Math.log1p(phi) + phi * logU - (1 + phi) * logV - (2 + 1 / phi) * link(phi * logU, -phi * logV),
    hazard(logU, logV) {
      const logH = -(1 + 1 / phi) * link(phi * logU, -phi * logV);
      if (logH < -1e-200) return -logComplement(logH);
      return -Math.log1p(1 / phi) - phi * (logU - logV) - logComplement(phi * logV);
    },
    inverse: (logU, logW) => -link(-phi * logU, (-phi / (1 + phi)) * logW) / phi,
  };
}
