// The uncertainty of both gaps. At each level the first gap's coefficients come before the second's.
import type { Uncertainty, Warn } from '@tauline/core';
import { stackInfluences } from '@tauline/inference/internal';
import { fromColumns } from '@tauline/numeric';
import { columnsOf } from '@tauline/numeric/internal';
import { drawUncertainty } from '@tauline/resample/internal';
import type { Draw } from './bootstrap';
import { GAPS } from './describe';
import { plugInInfluence, type Conditioned } from './quantiles';

type Estimates = Draw['estimates'];

export function bootstrapUncertainty(
  estimates: Estimates,
  draws: readonly Draw[],
  tau: readonly number[],
  warn: Warn,
): Uncertainty {
  const stack = (drawn: Estimates): Float64Array[] =>
    tau.map((_, k) =>
      Float64Array.from(estimates.flatMap(({ [k]: own }, g) => (own ? [...(drawn[g][k] ?? own.map(() => NaN))] : []))),
    );
  const stacked = draws.map((draw) => stack(draw.estimates));
  return drawUncertainty(stacked, { estimates: stack(estimates), tau, interval: 'normal' }, warn);
}

/** The influences of the second gaps, in the rows of their subjects. */
function bySubject(influence: Float64Array, owners: Int32Array, subjects: number): Float64Array {
  const spread = new Float64Array(subjects);
  owners.forEach((subject, k) => (spread[subject] = influence[k]));
  return spread;
}

/** The sandwich of the plug-in fit, over both gaps and all levels. A gap whose sandwich is singular is left out there. */
export function sandwichUncertainty(
  gaps: readonly Conditioned[],
  { owners, names }: { owners: Int32Array; names: readonly (readonly string[])[] },
  estimates: Estimates,
  tau: readonly number[],
  warn: Warn,
): Uncertainty {
  const subjects = gaps[0].sample.y.length;
  const levels = tau.map((level, k) =>
    gaps.flatMap((gap, g) => {
      const found = estimates[g][k];
      if (!found) return [];
      const influence = plugInInfluence(gap, level, found);
      if (!influence)
        warn('singular', `The sandwich of the ${GAPS[g]} gap is singular at tau = ${level}. Use the bootstrap.`);

      return (influence ? columnsOf(influence) : []).map((values, j) => ({
        term: `${GAPS[g]}:${names[g][j]}`,
        estimate: found[j],
        influence: g === 0 ? values : bySubject(values, owners, subjects),
      }));
    }),
  );
  const influences = levels.map((own) =>
    own.length > 0
      ? fromColumns(
          subjects,
          own.map(({ influence }) => influence),
        )
      : null,
  );
  const parameters = levels.map((own, k) => ({
    tau: tau[k],
    terms: own.map(({ term }) => term),
    estimates: Float64Array.from(own, ({ estimate }) => estimate),
  }));
  return { ...stackInfluences(influences), parameters, method: 'sandwich' };
}
