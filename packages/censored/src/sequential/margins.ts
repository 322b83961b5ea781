// The parametric stage: log T = x'b + σ·e for each gap, joined by a Clayton copula.
import { clayton, LOG_TIME_ERRORS, type Errors } from '@tauline/distributions/internal';
import { differenced, indexLikelihood, maximise, type Likelihood, type Parameter } from '@tauline/likelihood';
import { locationScaleRow } from '@tauline/likelihood/internal';
import { mean, multiply, takeRows, whiten, type DenseMatrix } from '@tauline/numeric';
import type { Sample } from '../sample';
import { joined, solveNormalEquations } from '@tauline/numeric/internal';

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
const PHI: Parameter = { name: 'phi', start: 0.2, lower: 0, upper: LARGEST_PHI };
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
): { logLevels: Float64Array; logDensities(): Float64Array } {
  const errors = multiply(x, coefficients).map((centre, i) => (y[i] - centre) / sigma);
  return {
    logLevels: errors.map((e) => logLevel(LOG_TIME_ERRORS[family], e)),
    logDensities: () => errors.map((e) => LOG_TIME_ERRORS[family].logDensity(e) - Math.log(sigma)),
  };
}

/** One gap's likelihood in orthonormal coordinates. */
interface Stage {
  readonly sample: Sample;
  readonly family: Margin['family'];
  readonly z: DenseMatrix;
  readonly back: DenseMatrix;
  readonly parameters: readonly Parameter[];
  /** A row's log likelihood at its error e, less the −log σ of an event. */
  alone(i: number, e: number): number;
}

/** It starts at least squares, or at an `earlier` fit. */
function stageOf(sample: Sample, family: Margin['family'], fixed?: number, earlier?: Margin): Stage {
  const { x, y, event, weights } = sample;
  const { z, back } = whiten(x);
  const start = solveNormalEquations(z, earlier ? multiply(x, earlier.coefficients) : y, weights);
  const squares = multiply(z, start).map((fitted, i) => (y[i] - fitted) ** 2);
  const logSigma = Math.log(fixed ?? earlier?.sigma ?? Math.max(1e-4, Math.sqrt(mean(squares, weights))));
  const bounds = fixed ? { lower: logSigma, upper: logSigma } : { lower: LEAST_LOG_SIGMA };
  const slopes = Array.from(start, (value, j) => ({ name: `b${j}`, start: value }));
  const { logDensity, logSurvival } = LOG_TIME_ERRORS[family];
  const alone = (i: number, e: number): number => (event[i] ? logDensity(e) - y[i] : logSurvival(e));
  return { sample, family, z, back, parameters: [...slopes, { name: 'logSigma', start: logSigma, ...bounds }], alone };
}

/** The same for a row of the second gap, given log u for the first. */
function given(stage: Stage, k: number, e: number, logU: number, phi: number): number {
  const logV = logLevel(LOG_TIME_ERRORS[stage.family], e);
  const copula = clayton(phi);
  return stage.sample.event[k] ? stage.alone(k, e) + copula.logDensity(logU, logV) : -copula.hazard(logU, logV);
}

function marginOf({ family, back }: Stage, theta: Float64Array): Margin {
  return { family, coefficients: multiply(back, theta.subarray(0, back.cols)), sigma: Math.exp(theta[back.cols]) };
}

/** @param value of a row's error, and of φ if that is among the parameters */
function stageLikelihood(
  stage: Stage,
  value: (i: number, inner: Float64Array) => number,
  phi: Parameter[] = [],
): Likelihood {
  const { y, event, weights } = stage.sample;
  const predictors = [{ x: stage.z }, {}, ...phi.map(() => ({}))];
  const row = locationScaleRow(y, event, predictors.length, value);
  return indexLikelihood({ rows: y.length, weights, predictors, parameters: [...stage.parameters, ...phi], row });
}

/** Its predictors are the location and log σ of each gap in turn, and φ. */
function jointLikelihood(one: Stage, two: Stage, owners: Int32Array): Likelihood {
  const { y, event, weights } = one.sample;
  const places = new Int32Array(y.length).fill(-1);
  owners.forEach((i, k) => (places[i] = k));
  const value = (i: number, eta: Float64Array): number => {
    const k = places[i];
    const e = (y[i] - eta[0]) * Math.exp(-eta[1]);
    const own = one.alone(i, e) - event[i] * eta[1];
    if (k < 0) return own;
    const later = (two.sample.y[k] - eta[2]) * Math.exp(-eta[3]);
    return own + given(two, k, later, logLevel(LOG_TIME_ERRORS[one.family], e), eta[4]) - two.sample.event[k] * eta[3];
  };
  const sources = places.map((k) => Math.max(0, k));
  const predictors = [{ x: one.z }, {}, { x: takeRows(two.z, sources) }, {}, {}];
  const parameters = [...one.parameters, ...two.parameters, PHI];
  return indexLikelihood({ rows: y.length, weights, predictors, parameters, row: differenced(value, () => 1e-4) });
}

/** Maximises the first gap's likelihood, then the second's given the first, and then, if asked, both at once. */
export async function fitMargins(
  { first, second, owners }: Gaps,
  plan: MarginPlan,
  { checkpoint, earlier }: { checkpoint?: () => Promise<void>; earlier?: Margins },
): Promise<Margins> {
  const one = stageOf(first, plan.families[0], plan.sigma?.[0], earlier?.gaps[0]);
  const two = stageOf(second, plan.families[1], plan.sigma?.[1], earlier?.gaps[1]);
  const ofFirst = stageLikelihood(one, (i, inner) => one.alone(i, inner[0]));
  const ofSecond = stageLikelihood(two, (i, inner) => two.alone(i, inner[0]));
  const settings = { checkpoint, tolerance: 1e-12 };
  let before = await maximise(ofFirst, settings);
  const { logLevels } = readMargin(marginOf(one, before.theta), first.x, first.y);
  const apart = earlier ? two.parameters.map(({ start }) => start) : (await maximise(ofSecond, settings)).theta;
  const dependent = stageLikelihood(two, (k, inner) => given(two, k, inner[0], logLevels[owners[k]], inner[1]), [PHI]);
  let after = await maximise(dependent, {
    ...settings,
    start: joined([apart, [Math.max(PHI.start, earlier?.phi ?? 0)]]),
  });
  if (plan.joint) {
    const both = await maximise(jointLikelihood(one, two, owners), {
      ...settings,
      start: joined([before.theta, after.theta]),
    });
    const theta = both.theta.subarray(0, before.theta.length);
    const { value } = ofFirst.evaluate(theta, 0);
    before = { ...both, theta, value };
    after = { ...both, theta: both.theta.subarray(theta.length), value: both.value - value };
  }
  const gaps = [marginOf(one, before.theta), marginOf(two, after.theta)] as const;
  const collapsed = !plan.sigma && gaps.some(({ sigma }) => Math.log(sigma) < LEAST_LOG_SIGMA + 1e-6);
  return {
    gaps,
    phi: Math.max(0, after.theta[two.z.cols + 1]),
    logLikelihoods: [before.value, after.value],
    converged: before.converged && after.converged && !collapsed,
  };
}
