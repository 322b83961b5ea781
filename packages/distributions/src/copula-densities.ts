// The log densities of Archimedean copulas in any number of dimensions d: |ψ⁽ᵈ⁾(Σ ψ⁻¹(uⱼ))|·Π |ψ⁻¹′(uⱼ)|.
import { maxAbs, range, sum } from '@tauline/numeric';
import { logComplement } from './functions';

/** Takes the logarithms of a row's uniforms. */
export type LogCopulaDensity = (logU: Float64Array) => number;

/** Σ cₖxᵏ. */
function polynomial(coefficients: readonly number[], x: number): number {
  let value = 0;
  for (let k = coefficients.length - 1; k >= 0; k--) value = value * x + coefficients[k];
  return value;
}

/** c = Π (1 + kθ)·Π uⱼ^(−1 − θ)·(Σ uⱼ^−θ − d + 1)^(−d − 1/θ), for k under d. */
function clayton(theta: number, size: number): LogCopulaDensity {
  const constant = sum(range(size).map((k) => Math.log1p(k * theta)));
  return (logU) => {
    // The largest power is taken out of the sum, which would overflow.
    const largest = theta * maxAbs(logU);
    let rest = 0;
    for (let j = 0; j < size; j++) rest += Math.expm1(-theta * logU[j] - largest) - Math.expm1(-largest);
    return (
      constant - (1 + theta) * sum(logU) - (size + 1 / theta) * (largest + Math.log1p(rest + Math.expm1(-largest)))
    );
  };
}

/** With t = Σ (−log uⱼ)^θ and x = t^(1/θ), |ψ⁽ᵈ⁾(t)| = e⁻ˣt⁻ᵈ·Σ aₖxᵏ. Each derivative gives the next aₖ from the last. */
function gumbel(theta: number, size: number): LogCopulaDensity {
  let coefficients = [1];
  for (let order = 0; order < size; order++)
    coefficients = [...coefficients, 0].map((own, k, all) => (all[k - 1] ?? 0) / theta + (order - k / theta) * own);
  return (logU) => {
    const largest = maxAbs(logU);
    let powers = 0;
    let slopes = size * Math.log(theta) - sum(logU);
    for (let j = 0; j < size; j++) {
      const logRatio = Math.log(-logU[j] / largest);
      powers += Math.exp(theta * logRatio);
      slopes += (theta - 1) * logRatio;
    }
    const x = largest * powers ** (1 / theta);
    return slopes - x - size * Math.log(powers * largest) + Math.log(polynomial(coefficients, x));
  };
}

/** With h = Π (1 − e^(−θuⱼ)) / (1 − e^−θ)ᵈ⁻¹, |ψ⁽ᵈ⁾| = h·A(h) / (θ(1 − h)ᵈ), for the Eulerian polynomial A of order d − 1. */
function frank(theta: number, size: number): LogCopulaDensity {
  if (theta === 0) return () => 0;
  let eulerian = [1];
  for (let order = 2; order < size; order++)
    eulerian = [...eulerian, 0].map((own, k, all) => (k + 1) * own + (order - k) * (all[k - 1] ?? 0));
  const strength = Math.abs(theta);
  const whole = logComplement(-strength);
  return (logU) => {
    let logH = (1 - size) * whole;
    let total = 0;
    for (let j = 0; j < size; j++) {
      // Turning one of two variables over changes the sign of θ.
      const u = theta < 0 && j === 1 ? -Math.expm1(logU[j]) : Math.exp(logU[j]);
      logH += logComplement(-strength * u);
      total += u;
    }
    const constant = (size - 1) * (Math.log(strength) - whole);
    return constant - strength * total + Math.log(polynomial(eulerian, Math.exp(logH))) - size * logComplement(logH);
  };
}

export const ARCHIMEDEAN_DENSITIES = { clayton, gumbel, frank };
