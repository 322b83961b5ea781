import { counted, listSome, TaulineError, type FactorColumn, type Warn } from '@tauline/core';
import type { Likelihood, Parameter } from '@tauline/likelihood';
import {
  column,
  columnBasis,
  gram,
  multiply,
  multiplyTransposed,
  sum,
  zeros,
  type DenseMatrix,
} from '@tauline/numeric';
import { times } from '@tauline/numeric/internal';
import { digamma, logGamma } from '@tauline/numeric/special';
import { groupSums } from '../panel/groups';
import { logFactorials, logRatio, risingLog } from './rows';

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
  const within = zeros(x.rows, x.cols);
  for (let j = 0; j < x.cols; j++)
    within.data.set(
      column(x, j).map((value, i, all) => (totals[cluster.codes[i]] > 0 ? value - all[firsts[cluster.codes[i]]] : 0)),
      j * x.rows,
    );
  const { kept } = columnBasis(within, 1e-7);
  if (kept.length === 0)
    throw new TaulineError(
      'not-estimable',
      'No regressor varies within a cluster, so fixed effects leave nothing to estimate.',
    );
  warn(
    'aliased',
    `No estimate for ${listSome(names.filter((_, j) => !kept.includes(j)).map((name) => `"${name}"`))}: the fixed effects absorb what does not vary within clusters.`,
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
  const sizes = groupSums(
    cluster,
    y.map(() => 1),
  );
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

  const pieces = (theta: Float64Array): { value: number; slopes: Float64Array; parts: number[][] } => {
    const eta = multiply(x, theta.subarray(0, x.cols)).map((value, i) => value + (offset?.[i] ?? 0));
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
    return { value: sum(own) + sum(parts.map(([part], g) => weights[g] * part)), slopes, parts };
  };
  return {
    parameters,
    count: x.rows,
    evaluate(theta) {
      const { value, slopes, parts } = pieces(theta);
      const rest = theta.subarray(x.cols).map((_, k) => sum(parts.map((part, g) => weights[g] * part[k + 2])));
      return {
        value,
        gradient: Float64Array.of(
          ...multiplyTransposed(
            x,
            slopes.map((slope, i) => slope * weights[codes[i]]),
          ),
          ...rest,
        ),
      };
    },
    scoreProducts(theta, power) {
      const { slopes, parts } = pieces(theta);
      const scores = zeros(parts.length, theta.length);
      theta.forEach((_, j) =>
        column(scores, j).set(
          j < x.cols ? groupSums(cluster, times(column(x, j), slopes)) : parts.map((part) => part[j - x.cols + 2]),
        ),
      );
      return gram(
        scores,
        weights.map((weight) => weight ** power),
      );
    },
  };
}
