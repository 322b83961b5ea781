import { sortOrder } from '@tauline/numeric';
import { sweepRiskSets, type SurvivalSample } from './sample';

/** A step function, with one element for each distinct event time. Read it with `stepAt`. */
export interface KaplanMeier {
  readonly times: Float64Array;
  readonly survival: Float64Array;
  /** By Greenwood's formula; 0 once the curve has reached 0. */
  readonly stdError: Float64Array;
  readonly atRisk: Float64Array;
  readonly events: Float64Array;
}

/**
 * The product-limit estimator of Kaplan and Meier (1958). With `entry` (left truncation; −Infinity for none), a row is
 * at risk at t when entry < t ≤ time, so each entry must lie below its time.
 * @param settings `leastAtRisk` passes over the steps with a smaller risk set (Lai and Ying 1991)
 */
export function kaplanMeier(
  { time, event, weights, entry }: SurvivalSample & { readonly entry?: Float64Array },
  { leastAtRisk = 0 } = {},
): KaplanMeier {
  const entries = entry ? sortOrder(entry) : new Int32Array();
  const steps: [times: number[], atRisk: number[], events: number[]] = [[], [], []];
  let risk = 0;
  let dying = 0;
  let next = entries.length - 1;
  sweepRiskSets(
    time,
    sortOrder(time),
    (i) => {
      risk += weights?.[i] ?? 1;
      if (event[i]) dying += weights?.[i] ?? 1;
    },
    (at) => {
      for (; entry && next >= 0 && entry[entries[next]] >= at; next--) risk -= weights?.[entries[next]] ?? 1;
      if (dying > 0) {
        steps[0].push(at);
        steps[1].push(risk - dying < 1e-11 * dying ? dying : risk);
        steps[2].push(dying);
      }
      dying = 0;
    },
  );
  const [times, atRisk, events] = steps.map((values) => Float64Array.from(values).reverse());
  const survival = times.slice();
  const stdError = times.slice();
  for (let k = 0, left = 1, variance = 0; k < times.length; k++) {
    if (atRisk[k] >= leastAtRisk) {
      left *= 1 - events[k] / atRisk[k];
      variance += events[k] / (atRisk[k] * (atRisk[k] - events[k]));
    }
    survival[k] = left;
    stdError[k] = left > 0 ? left * Math.sqrt(variance) : 0;
  }
  return { times, survival, stdError, atRisk, events };
}
