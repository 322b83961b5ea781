/** Right-censored times. */
export interface SurvivalSample {
  readonly time: Float64Array;
  /** 1 for an event, 0 for a censored time. */
  readonly event: ArrayLike<number>;
  readonly weights?: Float64Array;
}

/**
 * The position of the last of some ascending times that is at most `time`, or −1.
 * @param before whether to take the limit from the left, passing over a step at `time` itself
 */
export function stepAt(times: ArrayLike<number>, time: number, before = false): number {
  let low = 0;
  let high = times.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (before ? times[middle] < time : times[middle] <= time) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

/** From the latest time to the earliest: `join` for each row, and `close` once all rows of a time have joined. */
export function sweepRiskSets(
  time: Float64Array,
  order: Int32Array,
  join: (row: number) => void,
  close: (time: number) => void,
): void {
  for (let k = order.length - 1; k >= 0; k--) {
    join(order[k]);
    if (k === 0 || time[order[k - 1]] !== time[order[k]]) close(time[order[k]]);
  }
}
