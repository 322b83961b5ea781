// Whether each arm has rows like those of the other.
import { counted, Frame, TaulineError, type Warn } from '@tauline/core';
import { listQuoted, tablesOf } from '@tauline/core/internal';
import { column, dot, extent, gather, maxAbs, mean, multiply, standardDeviation, sum } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { scalingOf } from '@tauline/numeric/internal';
import type { TwoGroups } from '../two-groups';
import { isTrimmed, type Study } from './estimate';

/** A row is hard to match if rows like it are this many times rarer in an arm than in the population of interest. */
const RARE = 20;
/** Overlap is poor if more than this share of that population is hard to match. */
const MOST_UNMATCHED = 0.02;
/** A term or a row takes part in a separation if it moves by this share of the largest move. */
const INVOLVED = 1e-3;

export interface Weighting {
  readonly chances: Float64Array;
  /** The data's own weights, and those times the inverse propensities. */
  readonly weights: Float64Array;
  readonly balancing: Float64Array;
}

/** @param direction the change of the covariates' coefficients along which the logit's likelihood keeps rising */
export function refuseSeparation({ covariates }: TwoGroups, name: string, direction: Float64Array): never {
  const { x, names } = covariates;
  const sizes = direction.map((change, j) => Math.abs(change) * standardDeviation(column(x, j)));
  const terms = names.filter((_, j) => sizes[j] > INVOLVED * maxAbs(sizes));
  const moves = multiply(x, direction);
  const largest = maxAbs(moves);
  const rows = moves.filter((move) => Math.abs(move) > INVOLVED * largest).length;
  throw new TaulineError(
    'separation',
    `The arms do not overlap: "${name}" follows with certainty from ${listQuoted(terms)} in ${counted(rows, 'row')}, ` +
      'which have no match in the other arm. Drop or merge those terms, or leave the rows out with "subset".',
  );
}

export function warnOfPoorOverlap(study: Study, { chances, weights }: Weighting, warn: Warn): void {
  const { estimand, treated } = study;
  const kept = weights.map((weight, i) => (isTrimmed(chances[i], study) ? 0 : weight));
  const share = mean(treated, kept);
  const isUnmatched = (chance: number): boolean =>
    estimand === 'all'
      ? share / chance > RARE || (1 - share) / (1 - chance) > RARE
      : (chance * (1 - share)) / (share * (1 - chance)) > RARE;
  const population = estimand === 'all' ? kept : kept.map((weight, i) => weight * treated[i]);
  const flags = chances.map((chance) => Number(isUnmatched(chance)));
  const unmatched = mean(flags, population);
  if (unmatched <= MOST_UNMATCHED) return;
  const who = estimand === 'all' ? 'rows' : 'treated rows';
  warn(
    'poor-overlap',
    `The arms overlap poorly: ${Math.round(100 * unmatched)}% of the ${who} have a propensity so near 0 or 1 that the other arm has hardly any like them. ` +
      'A few rows then carry the estimate, and its interval may be too short. Leave such rows out with "trim", such as 0.1.',
  );
}

/** Each covariate's difference of means, in units of the root of the arms' mean variance before weighting. */
function balanceRows({ covariates, members }: TwoGroups, { weights, balancing }: Weighting): object[] {
  return covariates.names.flatMap((term, j) => {
    const arms = members.map((rows) => gather(column(covariates.x, j), rows));
    const [control, treated] = arms.map((own, arm) => scalingOf(own, { weights: gather(weights, members[arm]) }));
    const spread = Math.hypot(control.scale, treated.scale) * Math.SQRT1_2;
    const means = arms.map((own, arm) => mean(own, gather(balancing, members[arm])));
    const gaps = { before: (treated.centre - control.centre) / spread, after: (means[1] - means[0]) / spread };
    return spread > 0 ? [{ term, ...gaps }] : [];
  });
}

export function overlapTables(
  groups: TwoGroups,
  weighting: Weighting,
  logit: { back: DenseMatrix; coefficients: Float64Array },
): Record<string, Frame> {
  const overlap = groups.members.map((rows, arm) => {
    const own = gather(weighting.balancing, rows);
    const [leastPropensity, greatestPropensity] = extent(gather(weighting.chances, rows));
    return {
      arm: groups.labels[arm],
      rows: rows.length,
      trimmed: own.filter((weight) => weight === 0).length,
      effectiveSize: sum(own) ** 2 / dot(own, own),
      leastPropensity,
      greatestPropensity,
    };
  });
  const propensity = Frame.from({ term: groups.covariates.names, estimate: multiply(logit.back, logit.coefficients) });
  return { ...tablesOf({ overlap, balance: balanceRows(groups, weighting) }), propensity };
}
