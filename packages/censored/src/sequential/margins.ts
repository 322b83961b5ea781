// The parametric stage: log T = x'b + σ·e for each gap, joined by a Clayton copula.
import { differenced, indexLikelihood, maximise, type Maximum, type Parameter } from '@tauline/likelihood';
import { mean, multiply, takeRows, whiten, type DenseMatrix } from '@tauline/numeric';
import { normalLogCdf } from '@tauline/numeric/special';
import type { Sample } from '../sample';
import { logComplement, softPlus, solveNormalEquations } from '@tauline/numeric/internal';
import { clayton } from './copula';

interface Errors {
  logCdf(e: number): number;
  logSurvival(e: number): number;
  logDensity(e: number): number;
}

/** log(1 − exp(−eˣ)). */
function logExtreme(x: number): number {
  return x < -36 ? x : logComplement(-Math.exp(x));
}

/** By the law of the time. The errors are logistic, normal, and Gumbel of the minimum and of the maximum. */
export const FAMILIES = {
  loglogistic: {
    logCdf: (e) => -softPlus(-e),
    logSurvival: (e) => -softPlus(e),
    logDensity: (e) => e - 2 * softPlus(e),
  },
  lognormal: {
    logCdf: normalLogCdf,
    logSurvival: (e) => normalLogCdf(-e),
    logDensity: (e) => -(e * e + Math.log(2 * Math.PI)) / 2,
  },
  weibull: { logCdf: logExtreme, logSurvival: (e) => -Math.exp(e), logDensity: (e) => e - Math.exp(e) },
  frechet: { logCdf: (e) => -Math.exp(-e), logSurvival: (e) => logExtreme(-e), logDensity: (e) => -e - Math.exp(-e) },
} satisfies Record<string, Errors>;

/** Both gaps, as log times. The second has a row only where it began and has a length. */
export interface Gaps {
  readonly first: Sample;
  readonly second: Sample;
  /** For each row of the second gap, its row in the first. */
  readonly owners: Int32Array;
}

export interface MarginPlan {
  readonly families: readonly (keyof typeof FAMILIES)[];
  readonly sigma?: readonly number[];
  readonly joint: boolean;
}

export interface Margin {
  readonly family: keyof typeof FAMILIES;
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
    logLevels: errors.map((e) => logLevel(FAMILIES[family], e)),
    logDensities: errors.map((e) => FAMILIES[family].logDensity(e) - Math.log(sigma)),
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
  const parameters = [
    ...Array.from(start, (value, j) => ({ name: `b${j}`, start: value })),
    {
      name: 'logSigma',
      start: logSigma,
      lower: fixed ? logSigma : LEAST_LOG_SIGMA,
      upper: fixed ? logSigma : undefined,
    },
  ];
  const alone = (i: number, centre: number, logScale: number): number => {
    const e = (y[i] - centre) * Math.exp(-logScale);
    return event[i] ? errors.logDensity(e) - logScale - y[i] : errors.logSurvival(e);
  };
  return { z, back, parameters, alone };
}

const LEAST_LOG_SIGMA = Math.log(1e-4);

/** Maximises the first gap's likelihood, then the second's given the first, and then, if asked, both at once. */
export async function fitMargins(
  { first, second, owners }: Gaps,
  plan: MarginPlan,
  checkpoint?: () => Promise<void>,
): Promise<Margins> {
  const errors = plan.families.map((family) => FAMILIES[family]);
  const [one, two] = [first, second].map((sample, k) => setUp(sample, errors[k], plan.sigma?.[k]));
  const climb = (
    { y, weights }: Sample,
    matrices: (DenseMatrix | undefined)[],
    parameters: Parameter[],
    row: (i: number, eta: Float64Array) => number,
    start?: Float64Array,
  ): Promise<Maximum> => {
    const predictors = matrices.map((x) => ({ x }));
    const likelihood = indexLikelihood({
      rows: y.length,
      weights,
      predictors,
      parameters,
      row: differenced(row, () => 1e-4),
    });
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
    const spread = takeRows(
      two.z,
      places.map((k) => Math.max(0, k)),
    );
    const row = (i: number, eta: Float64Array): number => {
      const own = one.alone(i, eta[0], eta[1]);
      if (places[i] < 0) return own;
      return (
        own + given(places[i], logLevel(errors[0], (first.y[i] - eta[0]) * Math.exp(-eta[1])), eta[2], eta[3], eta[4])
      );
    };
    const start = Float64Array.of(...before.theta, ...after.theta);
    const both = await climb(
      first,
      [one.z, undefined, spread, undefined, undefined],
      [...one.parameters, ...later],
      row,
      start,
    );
    const theta = both.theta.subarray(0, before.theta.length);
    const centres = multiply(one.z, theta.subarray(0, -1));
    const value = centres.reduce(
      (total, centre, i) => total + first.weights[i] * one.alone(i, centre, theta[one.z.cols]),
      0,
    );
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
