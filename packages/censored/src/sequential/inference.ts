// The uncertainty of both gaps. At each level the first gap's coefficients come before the second's.
import type { Uncertainty, Warn } from '@tauline/core';
import { clusterScores, stackInfluences } from '@tauline/inference/internal';
import { joined, sideBySide } from '@tauline/numeric/internal';
import { drawUncertainty } from '@tauline/resample/internal';
import type { Draw } from './bootstrap';
import { GAPS } from './describe';
import { plugInInfluence, type Conditioned } from './quantiles';

type Estimates = Draw['estimates'];

export function bootstrapUncertainty(
  estimates: Estimates,
  draws: readonly Draw[],
  { tau, scale }: { tau: readonly number[]; scale: number },
  warn: Warn,
): Uncertainty {
  const stack = (drawn: Estimates): Float64Array[] =>
    tau.map((_, k) =>
      Float64Array.from(estimates.flatMap(({ [k]: own }, g) => (own ? [...(drawn[g][k] ?? own.map(() => NaN))] : []))),
    );
  const stacked = draws.map((draw) => stack(draw.estimates));
  return drawUncertainty(stacked, { estimates: stack(estimates), tau, scale, interval: 'normal' }, warn);
}

/** The sandwich of the plug-in fit, over both gaps and all levels. A gap whose sandwich is singular is left out there. */
export function sandwichUncertainty(
  gaps: readonly Conditioned[],
  { owners, names }: { owners: Int32Array; names: readonly (readonly string[])[] },
  estimates: Estimates,
  tau: readonly number[],
  warn: Warn,
): Uncertainty {
  const subjects = { codes: owners, levels: gaps[0].sample.y };
  const levels = tau.map((level, k) =>
    gaps.flatMap((gap, g) => {
      const found = estimates[g][k];
      const influence = found && plugInInfluence(gap, level, found);
      if (found && !influence)
        warn('singular', `The sandwich of the ${GAPS[g]} gap is singular at tau = ${level}. Use the bootstrap.`);
      if (!found || !influence) return [];
      const bySubject = g === 0 ? influence : clusterScores(influence, gap.sample.weights, subjects);
      return { terms: names[g].map((name) => `${GAPS[g]}:${name}`), found, bySubject };
    }),
  );
  const influences = levels.map((own) => (own.length > 0 ? sideBySide(own.map(({ bySubject }) => bySubject)) : null));
  const parameters = levels.map((own, k) => ({
    tau: tau[k],
    terms: own.flatMap(({ terms }) => terms),
    estimates: joined(own.map(({ found }) => found)),
  }));
  return { ...stackInfluences(influences), parameters, method: 'sandwich' };
}
