import { gather, sortOrder, type DenseMatrix } from '@tauline/numeric';
import { cox } from './cox';
import { stepAt, type SurvivalSample } from './sample';

function strataOf({ rows, cols, data }: DenseMatrix): Iterable<number[]> {
  const strata = new Map<string, number[]>();
  for (let i = 0; i < rows; i++) {
    const key = Array.from({ length: cols }, (_, j) => data[j * rows + i]).join();
    if (!strata.get(key)?.push(i)) strata.set(key, [i]);
  }
  return strata.values();
}

/** The Kaplan-Meier curve at each row's own time, which one sort gives without any search. */
function ownSurvival({ time, event, weights }: SurvivalSample, before: boolean): Float64Array {
  const order = sortOrder(time);
  // Summed from the top, a small risk set keeps its digits.
  const atRisk = new Float64Array(order.length + 1);
  for (let k = order.length - 1; k >= 0; k--) atRisk[k] = atRisk[k + 1] + (weights ? weights[order[k]] : 1);
  const survival = new Float64Array(order.length);
  let left = 1;
  for (let from = 0, to = 0; from < order.length; from = to) {
    let dying = 0;
    for (; to < order.length && (to === from || time[order[to]] === time[order[from]]); to++)
      if (event[order[to]]) dying += weights ? weights[order[to]] : 1;
    const remaining = atRisk[from] - dying < 1e-11 * dying ? 0 : 1 - dying / atRisk[from];
    const after = dying > 0 ? left * remaining : left;
    for (let k = from; k < to; k++) survival[order[k]] = before ? left : after;
    left = after;
  }
  return survival;
}

/**
 * Each row's chance of escaping censoring up to its time, whose inverse is the weight of an event.
 * @param given covariates of the censoring time: those of a Cox model, or else columns whose distinct rows are strata.
 *   Without them there is one Kaplan-Meier curve.
 * @param before whether the curve is read just before each time
 */
export function censoringSurvival(
  { time, event, weights }: SurvivalSample,
  given?: { readonly z: DenseMatrix; readonly cox: boolean },
  before = true,
): { survival: Float64Array; coefficients?: Float64Array; converged?: boolean } {
  const censorings = { time, event: new Uint8Array(time.length), weights };
  for (let i = 0; i < time.length; i++) censorings.event[i] = 1 - event[i];
  if (!censorings.event.includes(1)) return { survival: time.map(() => 1) };
  if (!given) return { survival: ownSurvival(censorings, before) };
  if (given.cox) {
    const { times, hazard, risk, coefficients, converged } = cox(censorings, given.z);
    const survival = time.map((at, i) => Math.exp(-risk[i] * (hazard[stepAt(times, at, before)] ?? 0)));
    return { survival, coefficients, converged };
  }
  const survival = new Float64Array(time.length);
  for (const rows of strataOf(given.z)) {
    const own = {
      time: gather(time, rows),
      event: rows.map((i) => event[i]),
      weights: weights && gather(weights, rows),
    };
    censoringSurvival(own, undefined, before).survival.forEach((value, k) => (survival[rows[k]] = value));
  }
  return { survival };
}
