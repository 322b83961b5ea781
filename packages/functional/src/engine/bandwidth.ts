// The bandwidth rule of Fasiolo and others (2021): h = κ·(9·d·f / (π⁴·n·f′²))^⅓, where f is a sinh-arcsinh density
// (Jones and Pewsey 2009) fitted to the standardised residuals and taken at its τ-quantile.
import { nelderMead } from '@tauline/likelihood';
import { range, sortedQuantile } from '@tauline/numeric';
import { argMax, times } from '@tauline/numeric/internal';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import type { Pilot } from './pilot';

/** The law is fitted to at most this many evenly spaced quantiles. */
const MOST_POINTS = 400;
/** The widest bandwidth, in residual standard deviations. */
const WIDEST = 1.808;
/** f′ vanishes at the mode, so the level keeps this far from it. */
const MODE_GAP = 0.05;

/** The location m, log scale, skewness ε and log tail weight δ under which sinh(δ·asinh((x − m)/s) − ε) is normal. */
type Law = Float64Array;

function logDensity(law: Law, points: ArrayLike<number>): number {
  const scale = Math.exp(law[1]);
  const delta = Math.exp(law[3]);
  let total = points.length * (law[3] - law[1] + Math.log(normalDensity(0)));
  for (let i = 0; i < points.length; i++) {
    const u = (points[i] - law[0]) / scale;
    const z = Math.sinh(delta * Math.asinh(u) - law[2]);
    total += (Math.log((1 + z * z) / (1 + u * u)) - z * z) / 2;
  }
  return total;
}

function quantileOf([location, logScale, skew, logDelta]: Law, level: number): number {
  return location + Math.exp(logScale) * Math.sinh((Math.asinh(normalQuantile(level)) + skew) / Math.exp(logDelta));
}

/** The normal law stands in where there are too few residuals, or ties make the likelihood run away. */
function fitLaw(residuals: Float64Array): Law {
  const normal = new Float64Array(4);
  if (residuals.length < 20) return normal;
  const sorted = residuals.toSorted();
  const points =
    sorted.length <= MOST_POINTS
      ? sorted
      : range(MOST_POINTS).map((k) => sortedQuantile(sorted, (k + 0.5) / MOST_POINTS));
  const inside = (law: Law): boolean => law[1] > -6 && Math.abs(law[2]) < 3 && Math.abs(law[3]) < 1.6;
  const { point } = nelderMead((law) => (inside(law) ? logDensity(law, points) : NaN), normal, [0.2, 0.2, 0.2, 0.2], {
    tolerance: 1e-6,
    maxEvaluations: 1000,
  });
  return point[1] < -5.5 ? normal : point;
}

function awayFromMode(tau: number, mode: number): number {
  if (Math.abs(tau - mode) >= MODE_GAP) return tau;
  const fitsBelow = mode > MODE_GAP;
  const fitsAbove = mode < 1 - MODE_GAP;
  return fitsBelow && (tau < mode || !fitsAbove) ? mode - MODE_GAP : mode + MODE_GAP;
}

/** The bandwidth as a function of the level. */
export function bandwidthRule({
  residuals,
  residualSd,
  freedom,
}: Pick<Pilot, 'residuals' | 'residualSd' | 'freedom'>): (tau: number) => number {
  const law = fitLaw(times(residuals, 1 / residualSd));
  const heights = range(999).map((k) => logDensity(law, [quantileOf(law, (k + 1) / 1000)]));
  const mode = (argMax(heights) + 1) / 1000;
  return (tau) => {
    const x = quantileOf(law, awayFromMode(tau, mode));
    const step = 1e-4 * Math.exp(law[1]);
    const density = Math.exp(logDensity(law, [x]));
    const slope = (density * (logDensity(law, [x + step]) - logDensity(law, [x - step]))) / (2 * step);
    return (
      residualSd * Math.min(WIDEST, Math.cbrt((9 * freedom * density) / (Math.PI ** 4 * residuals.length * slope ** 2)))
    );
  };
}
