import { gather, type DenseMatrix } from '@tauline/numeric';
import { cox } from './cox';
import { kaplanMeier } from './kaplan-meier';
import { stepAt, type SurvivalSample } from './sample';

function strataOf({ rows, cols, data }: DenseMatrix): Iterable<number[]> {
  const strata = new Map<string, number[]>();
  for (let i = 0; i < rows; i++) {
    const key = Array.from({ length: cols }, (_, j) => data[j * rows + i]).join();
    if (!strata.get(key)?.push(i)) strata.set(key, [i]);
  }
  return strata.values();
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
  const censorings = { time, event: Uint8Array.from(event, (flag) => 1 - flag), weights };
  if (!censorings.event.includes(1)) return { survival: time.map(() => 1) };
  if (!given) {
    const { times, survival } = kaplanMeier(censorings);
    return { survival: time.map((at) => survival[stepAt(times, at, before)] ?? 1) };
  }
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
