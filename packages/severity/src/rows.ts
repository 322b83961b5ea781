import {
  limitedMoment,
  logCdf,
  logDensity,
  logInterval,
  logSurvival,
  type SeverityFamily,
} from '@tauline/distributions';
import { differenced, type IndexModel, type Link } from '@tauline/likelihood';
import { edfAt, type Edf } from './edf';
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
      for (let a = 0; a < p.length; a++) if (eta[a] !== held[a]) p[a] = links[a].fromFree((held[a] = eta[a]))[0];
      return value(i, p);
    },
    // A parameter without bounds may have the units of the loss.
    (a, at) => (links[a].toFree(2) === 2 ? 1e-4 * (1 + Math.abs(at) / 30) : 1e-4),
  );
}

/** Exact derivatives, for rows that are exact or right-censored, and perhaps left-truncated. */
function logLocationRow(
  { power, at }: NonNullable<SeverityFamily['logLocation']>,
  { lower, upper, seenAbove }: Losses,
): Row {
  const logs = lower.map(Math.log);
  const terms = new Float64Array(3);
  let free = NaN;
  let precision = NaN;
  const add = (
    logX: number,
    location: number,
    survival: boolean,
    sign: number,
    first: Float64Array,
    second: Float64Array,
  ): number => {
    const z = (logX - location) * precision;
    at(z, survival, terms);
    const slope = sign * terms[1];
    const bend = sign * terms[2];
    first[0] -= slope * precision;
    first[1] -= power * slope * z;
    second[0] += bend * precision * precision;
    second[1] += power * (bend * z + slope) * precision;
    second[3] += (bend * z + slope) * z;
    return sign * terms[0];
  };
  return (i, eta, _order, first, second) => {
    if (eta[1] !== free) precision = Math.exp(-power * (free = eta[1]));
    const exact = upper[i] === lower[i];
    first[0] = second[0] = second[1] = second[3] = 0;
    first[1] = exact ? -power : 0;
    const value = add(logs[i], eta[0], !exact, 1, first, second) - (exact ? logs[i] + power * free : 0);
    return seenAbove[i] > 0 ? value + add(Math.log(seenAbove[i]), eta[0], true, -1, first, second) : value;
  };
}

export function likelihoodRow(family: SeverityFamily, links: readonly Link[], losses: Losses): Row {
  const { lower, upper, seenAbove, seenUpTo, unseen } = losses;
  const simple = (value: number, i: number): boolean =>
    value > 0 && (upper[i] === value || upper[i] === Infinity) && seenUpTo[i] === Infinity;
  if (family.logLocation && unseen === undefined && lower.every(simple))
    return logLocationRow(family.logLocation, losses);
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
