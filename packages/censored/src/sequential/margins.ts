// The parametric stage: log T = x'b + σ·e for each gap, joined by a Clayton copula.
import { clayton, LOG_TIME_ERRORS, type Errors } from '@tauline/distributions/internal';
import { differenced, indexLikelihood, maximise, type Maximum, type Parameter } from '@tauline/likelihood';
import { dot, mean, multiply, takeRows, whiten, type DenseMatrix } from '@tauline/numeric';
import type { Sample } from '../sample';
import { solveNormalEquations } from '@tauline/numeric/internal';

/** Both gaps, as log times. The second has a row only where it began and has a length. */
export interface Gaps {
  readonly first: Sample;
  readonly second: Sample;
  /** For each row of the second gap, its row in the first. */
  readonly owners: Int32Array;
}

export interface MarginPlan {
  readonly families: readonly (keyof typeof LOG_TIME_ERRORS)[];
  readonly sigma?: readonly number[];
  readonly joint: boolean;
}

export interface Margin {
  readonly family: keyof typeof LOG_TIME_ERRORS;
  readonly coefficients: Float64Array;
  readonly sigma: number;
}

export interface Margins {
  readonly gaps: readonly [Margin, Margin];
  readonly phi: number;
  /** With the density of the time, not of its logarithm. That of the second gap is given the first. */
  readonly logLikelihoods: readonly number[];
  readonly converged: boolean;
}

/** Kendall's tau is 0.98 here. */
export const LARGEST_PHI = 100;
const LEAST_LOG_SIGMA = Math.log(1e-4);

/** log F, kept off 0 and 1. */
function logLevel(errors: Errors, e: number): number {
  return Math.min(-1e-300, Math.max(-1e300, errors.logCdf(e)));
}

/** The logarithms of each row's distribution function and density at a log time of its own. */
export function readMargin(
  { family, coefficients, sigma }: Margin,
  x: DenseMatrix,
  y: Float64Array,
): { logLevels: Float64Array; logDensities: Float64Array } {
  const errors = multiply(x, coefficients).map((centre, i) => (y[i] - centre) / sigma);
  return {
    logLevels: errors.map((e) => logLevel(LOG_TIME_ERRORS[family], e)),
    logDensities: errors.map((e) => LOG_TIME_ERRORS[family].logDensity(e) - Math.log(sigma)),
  };
}

/** One gap's likelihood in orthonormal coordinates, with a start at least squares. */
function setUp(
  { x, y, event, weights }: Sample,
  errors: Errors,
  fixed: number | undefined,
): {
  z: DenseMatrix;
  back: DenseMatrix;
  parameters: Parameter[];
  alone(i: number, centre: number, logSigma: number): number;
} {
  const { z, back } = whiten(x);
  const start = solveNormalEquations(z, y, weights);
  const squares = multiply(z, start).map((fitted, i) => (y[i] - fitted) ** 2);
  const logSigma = Math.log(fixed ?? Math.max(1e-4, Math.sqrt(mean(squares, weights))));
  const bounds = fixed ? { lower: logSigma, upper: logSigma } : { lower: LEAST_LOG_SIGMA };
  const slopes = Array.from(start, (value, j) => ({ name: `b${j}`, start: value }));
  const parameters = [...slopes, { name: 'logSigma', start: logSigma, ...bounds }];
  const alone = (i: number, centre: number, logScale: number): number => {
    const e = (y[i] - centre) * Math.exp(-logScale);
    return event[i] ? errors.logDensity(e) - logScale - y[i] : errors.logSurvival(e);
  };
  return { z, back, parameters, alone };
}

/** Maximises the first gap's likelihood, then the second's given the first, and then, if asked, both at once. */
export async function fitMargins(
  { first, second, owners }: Gaps,
  plan: MarginPlan,
  checkpoint?: () => Promise<void>,
): Promise<Margins> {
  const errors = plan.families.map((family) => LOG_TIME_ERRORS[family]);
  const [one, two] = [first, second].map((sample, k) => setUp(sample, errors[k], plan.sigma?.[k]));
  const climb = (
    { y, weights }: Sample,
    matrices: (DenseMatrix | undefined)[],
    parameters: Parameter[],
    value: (i: number, eta: Float64Array) => number,
    start?: Float64Array,
  ): Promise<Maximum> => {
    const predictors = matrices.map((x) => ({ x }));
    const row = differenced(value, () => 1e-4);
    const likelihood = indexLikelihood({ rows: y.length, weights, predictors, parameters, row });
    return maximise(likelihood, { start, checkpoint, tolerance: 1e-12 });
  };
  const given = (k: number, logU: number, centre: number, logSigma: number, phi: number): number => {
    const logV = logLevel(errors[1], (second.y[k] - centre) * Math.exp(-logSigma));
    return second.event[k]
      ? two.alone(k, centre, logSigma) + clayton(phi).logDensity(logU, logV)
      : -clayton(phi).hazard(logU, logV);
  };
  const marginOf = (theta: Float64Array, k: number): Margin => {
    const { back } = [one, two][k];
    return {
      family: plan.families[k],
      coefficients: multiply(back, theta.subarray(0, back.cols)),
      sigma: Math.exp(theta[back.cols]),
    };
  };

  let before = await climb(first, [one.z, undefined], one.parameters, (i, eta) => one.alone(i, eta[0], eta[1]));
  const { logLevels } = readMargin(marginOf(before.theta, 0), first.x, first.y);
  const apart = await climb(second, [two.z, undefined], two.parameters, (k, eta) => two.alone(k, eta[0], eta[1]));
  const later = [...two.parameters, { name: 'phi', start: 0, lower: 0, upper: LARGEST_PHI }];
  let after = await climb(
    second,
    [two.z, undefined, undefined],
    later,
    (k, eta) => given(k, logLevels[owners[k]], eta[0], eta[1], eta[2]),
    Float64Array.of(...apart.theta, 0.2),
  );
  if (plan.joint) {
    const places = new Int32Array(first.y.length).fill(-1);
    owners.forEach((i, k) => (places[i] = k));
    const sources = places.map((k) => Math.max(0, k));
    const matrices = [one.z, undefined, takeRows(two.z, sources), undefined, undefined];
    const row = (i: number, eta: Float64Array): number => {
      const own = one.alone(i, eta[0], eta[1]);
      if (places[i] < 0) return own;
      const logU = logLevel(errors[0], (first.y[i] - eta[0]) * Math.exp(-eta[1]));
      return own + given(places[i], logU, eta[2], eta[3], eta[4]);
    };
    const start = Float64Array.of(...before.theta, ...after.theta);
    const both = await climb(first, matrices, [...one.parameters, ...later], row, start);
    const theta = both.theta.subarray(0, before.theta.length);
    const terms = multiply(one.z, theta.subarray(0, -1)).map((centre, i) => one.alone(i, centre, theta[one.z.cols]));
    const value = dot(terms, first.weights);
    before = { ...both, theta, value };
    after = { ...both, theta: both.theta.subarray(theta.length), value: both.value - value };
  }
  const gaps = [marginOf(before.theta, 0), marginOf(after.theta, 1)] as const;
  const collapsed = !plan.sigma && gaps.some(({ sigma }) => Math.log(sigma) < LEAST_LOG_SIGMA + 1e-6);
  return {
    gaps,
    phi: Math.max(0, after.theta[two.z.cols + 1]),
    logLikelihoods: [before.value, after.value],
    converged: before.converged && after.converged && !collapsed,
  };
}
