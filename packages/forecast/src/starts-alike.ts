/** So many equal values, if they vary, are taken to be no coincidence. */
export const TELLING_VALUES = 12;
const FEWEST_DIFFERENT = 3;

/** Whether new responses repeat a series from its start. Rows without times can be placed in no other way. */
export function startsAlike(responses: Float64Array, series: Float64Array): boolean {
  const shared = responses.subarray(0, series.length);
  if (!shared.every((value, i) => Object.is(value + 0, series[i] + 0) || Number.isNaN(series[i]))) return false;
  return shared.length >= Math.min(TELLING_VALUES, series.length) && new Set(shared).size >= FEWEST_DIFFERENT;
}
