import { maxAbs, type DenseMatrix } from '@tauline/numeric';
import { filled } from '@tauline/numeric/internal';
import { logGamma, normalCdf, normalDensity, studentQuantile } from '@tauline/numeric/special';

/** Between exact values this far apart, a cubic gives about eight digits. */
const STEP = 0.05;

/** The logarithm of the constant of Student's density in some dimensions. */
export function logStudentConstant(df: number, size: number): number {
  return logGamma((df + size) / 2) - logGamma(df / 2) - (size / 2) * Math.log(df * Math.PI);
}

/**
 * The t quantiles at the levels of some normal scores z. One exact quantile takes a search, so asinh(t), which is
 * smooth in z, is interpolated from its values and slopes on a grid.
 */
export function studentScores(normal: DenseMatrix, df: number): DenseMatrix {
  const exact = filled(Math.floor(maxAbs(normal.data) / STEP) + 2, (k) => -studentQuantile(normalCdf(-k * STEP), df));
  const constant = logStudentConstant(df, 1);
  const values = exact.map(Math.asinh);
  const rises = exact.map((t, k) => {
    const density = Math.exp(constant - ((df + 1) / 2) * Math.log1p((t * t) / df));
    return (STEP * normalDensity(k * STEP)) / density / Math.hypot(1, t);
  });
  const data = new Float64Array(normal.data.length);
  for (let at = 0; at < data.length; at++) {
    const position = Math.abs(normal.data[at]) / STEP;
    const k = Math.floor(position);
    const share = position - k;
    const chord = values[k + 1] - values[k];
    const bend = (1 - share) * (rises[k] - chord) - share * (rises[k + 1] - chord);
    data[at] = Math.sign(normal.data[at]) * Math.sinh(values[k] + share * (chord + (1 - share) * bend));
  }
  return { ...normal, data };
}
