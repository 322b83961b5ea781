import { normalCdf } from '@tauline/numeric/special';
import type { Grouping } from '../engine/sandwich';
import { zeroSmall } from './sandwich';

/**
 * Parente and Santos Silva's (2016) test that the signs of residuals are uncorrelated within clusters. Over the G clusters
 * of m > 1 rows, with ψ = τ − 1{r < 0}, G^(−½)·Σ [(Σψ)² − Σψ²] / [τ(1 − τ)·√(2m(m − 1))] is standard normal.
 */
export function clusterCorrelationTest(
  residuals: Float64Array,
  tau: number,
  { codes, levels }: Grouping,
): { statistic: number | null; pValue: number | null } {
  const sizes = new Float64Array(levels.length);
  const totals = new Float64Array(levels.length);
  const products = new Float64Array(levels.length);
  zeroSmall(residuals).forEach((residual, i) => {
    const score = tau - Number(residual < 0);
    products[codes[i]] += 2 * score * totals[codes[i]];
    totals[codes[i]] += score;
    sizes[codes[i]]++;
  });
  let total = 0;
  let count = 0;
  sizes.forEach((size, g) => {
    if (size < 2) return;
    total += products[g] / Math.sqrt(2 * size * (size - 1));
    count++;
  });
  if (count === 0) return { statistic: null, pValue: null };
  const statistic = total / (tau * (1 - tau) * Math.sqrt(count));
  return { statistic, pValue: 2 * normalCdf(-Math.abs(statistic)) };
}
