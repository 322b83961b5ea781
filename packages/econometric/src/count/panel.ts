import { counted, TaulineError, type FactorColumn, type Warn } from '@tauline/core';
import { listQuoted, planeValues } from '@tauline/core/internal';
import { logFactorials, logRatio, risingLog } from '@tauline/distributions/internal';
import { clusterScores } from '@tauline/inference/internal';
import type { Likelihood, Parameter } from '@tauline/likelihood';
import { columnBasis, fromColumns, gram, multiplyTransposed, range, sum, type DenseMatrix } from '@tauline/numeric';
import { groupSums, mapColumns, sideBySide, times } from '@tauline/numeric/internal';
import { digamma, logGamma } from '@tauline/numeric/special';

export interface CountPanel {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly offset?: Float64Array;
  readonly cluster: FactorColumn;
  readonly weights?: Float64Array;
  readonly poisson: boolean;
  readonly effects: 'fixed' | 'random';
}

/** The columns that vary within clusters that have events. Conditioning on the totals removes the others from a Poisson fit. */
export function identifiedColumns({ x, y, cluster }: CountPanel, names: readonly string[], warn: Warn): number[] {
  const totals = groupSums(cluster, y);
  const firsts = new Int32Array(cluster.levels.length);
  cluster.codes.forEach((code, i) => (firsts[code] = i));
  const within = mapColumns(x, (values) =>
    values.map((value, i) => (totals[cluster.codes[i]] > 0 ? value - values[firsts[cluster.codes[i]]] : 0)),
  );
  const { kept } = columnBasis(within, 1e-7);
  if (kept.length === 0)
    throw new TaulineError(
      'not-estimable',
      'No regressor varies within a cluster, so fixed effects leave nothing to estimate.',
    );
  warn(
    'aliased',
    `No estimate for ${listQuoted(names.filter((_, j) => !kept.includes(j)))}: the fixed effects absorb what does not vary within clusters.`,
  );
  return kept.length < x.cols ? kept : [...names.keys()];
}

/** The parameters of the effects' distribution. */
export function effectParameters({ poisson, effects }: CountPanel): Parameter[] {
  if (effects === 'fixed') return [];
  return poisson
    ? [{ name: 'alpha', start: 0.5, lower: 0 }]
    : [
        { name: 'alpha', start: 5, lower: 1e-8 },
        { name: 'beta', start: 4, lower: 1e-8 },
      ];
}

/** The part of a cluster's log likelihood that depends on its total count and total mean; then its slopes by that mean and by the effects' parameters. */
function clusterPart({ poisson, effects }: CountPanel, total: number, mean: number, [a, b]: Float64Array): number[] {
  if (effects === 'fixed') {
    return poisson
      ? [logGamma(total + 1) - total * Math.log(mean), -total / mean]
      : [logGamma(mean) + logGamma(total + 1) - logGamma(mean + total), digamma(mean) - digamma(mean + total)];
  }
  if (poisson) {
    const s = new Float64Array(5);
    const g = new Float64Array(3);
    logRatio(a * mean, g);
    return [
      risingLog(total, 1, a, s) - (total * a + 1) * mean * g[0],
      -(total * a + 1) / (1 + a * mean),
      s[1] - (total * mean) / (1 + a * mean) - mean * mean * g[1],
    ];
  }
  const logBeta = (p: number, q: number): number => logGamma(p) + logGamma(q) - logGamma(p + q);
  const all = digamma(a + b + mean + total);
  const both = digamma(a + b);
  return [
    logBeta(a + mean, b + total) - logBeta(a, b),
    digamma(a + mean) - all,
    digamma(a + mean) - all - digamma(a) + both,
    digamma(b + total) - all - digamma(b) + both,
  ];
}

/** The panel likelihoods of Hausman, Hall and Griliches (1984). The clusters are the independent units. */
export function panelLikelihood(panel: CountPanel, parameters: readonly Parameter[], warn: Warn): Likelihood {
  const { x, y, offset, cluster, poisson } = panel;
  const { codes } = cluster;
  const totals = groupSums(cluster, y);
  const sizes = groupSums(cluster);
  const constants = y.map(logFactorials());
  const weights = totals.map(() => 1);
  panel.weights?.forEach((weight, i) => (weights[codes[i]] = weight));
  const uneven = panel.weights?.findIndex((weight, i) => weight !== weights[codes[i]]) ?? -1;
  if (uneven >= 0)
    throw new TaulineError(
      'bad-weights',
      `A panel model needs one weight for each cluster, but those of "${cluster.levels[codes[uneven]]}" differ.`,
    );
  const idle = panel.effects === 'fixed' ? totals.filter((total, g) => total === 0 || sizes[g] === 1).length : 0;
  if (idle > 0)
    warn('idle-clusters', `${counted(idle, 'cluster')} with one row or no events add nothing to a fixed-effects fit.`);

  const scoresAt = (theta: Float64Array): { value: number; scores: DenseMatrix } => {
    const eta = planeValues(x, theta.subarray(0, x.cols), offset);
    const mu = eta.map(Math.exp);
    const parts = Array.from(groupSums(cluster, mu), (mean, g) =>
      clusterPart(panel, totals[g], mean, theta.subarray(x.cols)),
    );
    const own = mu.map(
      (mean, i) =>
        weights[codes[i]] * ((poisson ? y[i] * eta[i] : logGamma(mean + y[i]) - logGamma(mean)) - constants[i]),
    );
    const slopes = mu.map(
      (mean, i) => (poisson ? y[i] : mean * (digamma(mean + y[i]) - digamma(mean))) + mean * parts[codes[i]][1],
    );
    const ofEffects = range(theta.length - x.cols).map((k) => parts.map((part) => part[k + 2]));
    const scores = sideBySide([clusterScores(x, slopes, cluster), fromColumns(parts.length, ofEffects)]);
    return { value: sum(own) + sum(parts.map(([part], g) => weights[g] * part)), scores };
  };
  return {
    parameters,
    count: x.rows,
    evaluate(theta) {
      const { value, scores } = scoresAt(theta);
      return { value, gradient: multiplyTransposed(scores, weights) };
    },
    scoreProducts: (theta, power) => gram(scoresAt(theta).scores, power === 1 ? weights : times(weights, weights)),
  };
}
