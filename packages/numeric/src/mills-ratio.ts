// Mills' ratio M(x) = Φ(−x)/φ(x), by Taylor series about tabulated points, after Marsaglia (2004). Since M' = xM − 1, the
// coefficients obey (k + 1)·cₖ₊₁ = x·cₖ + cₖ₋₁.

const POINTS_PER_UNIT = 16;
const TERMS = 10;
/** From here on the asymptotic series is exact to rounding. */
const FAR = 30;

let table: Float64Array | undefined;

/** M(x) = (1 − 1/x² + 1·3/x⁴ − 1·3·5/x⁶ + …)/x. */
function asymptoticRatio(x: number): number {
  let series = 1;
  for (let odd = 13; odd > 0; odd -= 2) series = 1 - (odd * series) / (x * x);
  return series / x;
}

function seriesAt(coefficients: Float64Array, point: number, step: number): number {
  let total = 0;
  for (let k = (point + 1) * TERMS - 1; k >= point * TERMS; k--) total = total * step + coefficients[k];
  return total;
}

/** Each point takes its value from the series of the one above. Errors die away in that direction. */
function tabulate(): Float64Array {
  const last = FAR * POINTS_PER_UNIT;
  const coefficients = new Float64Array((last + 1) * TERMS);
  for (let point = last; point >= 0; point--) {
    const x = point / POINTS_PER_UNIT;
    const own = coefficients.subarray(point * TERMS);
    own[0] = point === last ? asymptoticRatio(x) : seriesAt(coefficients, point + 1, -1 / POINTS_PER_UNIT);
    own[1] = x * own[0] - 1;
    for (let k = 1; k + 1 < TERMS; k++) own[k + 1] = (x * own[k] + own[k - 1]) / (k + 1);
  }
  return coefficients;
}

/** Φ(−x)/φ(x) for x ≥ 0. It takes no exponential, so it is quick and cannot underflow. */
export function millsRatio(x: number): number {
  if (!(x < FAR)) return asymptoticRatio(x);
  table ??= tabulate();
  const point = (x * POINTS_PER_UNIT + 0.5) | 0;
  return seriesAt(table, point, x - point / POINTS_PER_UNIT);
}
