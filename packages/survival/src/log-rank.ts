import { Cholesky, dot, sortOrder, zeros } from '@tauline/numeric';
import { sweepRiskSets, type SurvivalSample } from './sample';

/** The log-rank test of Mantel (1966), for groups numbered from 0. The statistic is chi-squared under equal hazards. */
export function logRank(
  { time, event }: Omit<SurvivalSample, 'weights'>,
  group: Int32Array,
): { statistic: number; df: number } {
  const count = group.reduce((most, code) => Math.max(most, code + 1), 0);
  const atRisk = new Float64Array(count);
  const surplus = new Float64Array(count);
  const variance = zeros(count, count);
  let total = 0;
  let dying = 0;
  const join = (i: number): void => {
    atRisk[group[i]]++;
    total++;
    surplus[group[i]] += event[i];
    dying += event[i];
  };
  sweepRiskSets(time, sortOrder(time), join, () => {
    const spread = total > 1 ? (dying * (total - dying)) / (total - 1) : 0;
    for (let a = 0; dying > 0 && a < count; a++) {
      const share = atRisk[a] / total;
      surplus[a] -= dying * share;
      for (let b = 0; b < count; b++) variance.data[a * count + b] += spread * share * (+(a === b) - atRisk[b] / total);
    }
    dying = 0;
  });
  const factor = new Cholesky(variance, 1e-9);
  return { statistic: dot(surplus, factor.solve(surplus)), df: factor.rank };
}
