import {
  limitedMoment,
  logCdf,
  logDensity,
  logInterval,
  logSurvival,
  type SeverityFamily,
} from '@tauline/distributions';
import { exactLossRow } from '@tauline/distributions/internal';
import { differenced, type IndexModel, type Link } from '@tauline/likelihood';
import { edfAt, type Edf } from '@tauline/survival/internal';
import type { Losses } from './losses';
import type { ObjectiveRow } from './options';

// A row depends on the regressors only through its log scale. So each function here takes the free form of the
// family's parameters, with the row's own log scale first.

type Row = IndexModel['row'];

function differencedIn(links: readonly Link[], value: (i: number, p: Float64Array) => number): Row {
  const p = new Float64Array(links.length);
  const held = p.map(() => NaN);
  return differenced(
    (i, eta) => {
      for (let a = 0; a < p.length; a++) {
        if (eta[a] !== held[a]) p[a] = links[a].fromFree(eta[a])[0];
        held[a] = eta[a];
      }
      return value(i, p);
    },
    // A parameter without bounds may have the units of the loss.
    (a, at) => (links[a].toFree(2) === 2 ? 1e-4 * (1 + Math.abs(at) / 30) : 1e-4),
  );
}

export function likelihoodRow(family: SeverityFamily, links: readonly Link[], losses: Losses): Row {
  const { lower, upper, seenAbove, seenUpTo, unseen } = losses;
  const simple = (value: number, i: number): boolean =>
    value > 0 && (upper[i] === value || upper[i] === Infinity) && seenUpTo[i] === Infinity;
  const exact = unseen === undefined && lower.every(simple) && exactLossRow(family, losses);
  if (exact) return exact;
  return differencedIn(links, (i, p) => {
    const value = lower[i] === upper[i] ? logDensity(family, lower[i], p) : logInterval(family, lower[i], upper[i], p);
    if (unseen === undefined || seenAbove[i] === -Infinity)
      return value - logInterval(family, seenAbove[i], seenUpTo[i], p);
    return value + unseen * logCdf(family, seenAbove[i], p) - logCdf(family, seenUpTo[i], p);
  });
}

export function cramerVonMises({ y, logCdf: fitted, edf }: ObjectiveRow): number {
  return (Math.exp(fitted(y)) - edf(y)) ** 2;
}

/** Minus a user's loss of each row. */
export function objectiveRow(
  family: SeverityFamily,
  links: readonly Link[],
  losses: Losses,
  edf: Edf,
  loss: (row: ObjectiveRow) => number,
  data: ObjectiveRow['data'],
): Row {
  const empiricalLimitedMoment = (k: number, limit: number): number =>
    edf.x.reduce(
      (sum, x, j) => (x < limit ? sum + (edf.cdf[j] - (edf.cdf[j - 1] ?? 0)) * (x ** k - limit ** k) : sum),
      limit ** k,
    );
  return differencedIn(links, (i, p) => {
    const row: ObjectiveRow = {
      y: losses.typical[i],
      row: i,
      data,
      logDensity: (x) => logDensity(family, x, p),
      logCdf: (x) => logCdf(family, x, p),
      logSurvival: (x) => logSurvival(family, x, p),
      limitedMoment: (k, limit) => limitedMoment(family, k, limit, p),
      edf: (x) => edfAt(edf, x),
      empiricalLimitedMoment: (k, limit) => empiricalLimitedMoment(k, Math.min(limit, 2 * edf.x[edf.x.length - 1])),
    };
    return -loss(row);
  });
}
