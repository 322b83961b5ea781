import { Cholesky, column, dot, extent, fromColumns, gram, mean, multiply } from '@tauline/numeric';
import { multiplyTransposed, sortOrder, zeros, type DenseMatrix } from '@tauline/numeric';
import { sweepRiskSets, type SurvivalSample } from './sample';

/** A hazard that is proportional to exp(z'coefficients). */
export interface HazardFit {
  readonly coefficients: Float64Array;
  /** Each row's hazard, relative to the baseline. */
  readonly risk: Float64Array;
  /** False when a coefficient runs off to infinity, as it does for a group without events. */
  readonly converged: boolean;
}

export interface CoxFit extends HazardFit {
  readonly times: Float64Array;
  /** Breslow's cumulative hazard at `times`, for the mean covariates. */
  readonly hazard: Float64Array;
  readonly logLikelihood: number;
}

interface Point {
  readonly value: number;
  readonly score: Float64Array;
  readonly information: DenseMatrix;
}

function centred(z: DenseMatrix, weights: Float64Array | undefined): Float64Array[] {
  return Array.from({ length: z.cols }, (_, j) => {
    const centre = mean(column(z, j), weights);
    return column(z, j).map((value) => value - centre);
  });
}

function linearPredictor(z: DenseMatrix, coefficients: Float64Array): Float64Array {
  return z.cols > 0 ? multiply(z, coefficients) : new Float64Array(z.rows);
}

/** Newton's method with step halving, for a concave likelihood. It has converged when the linear predictor rests. */
function climb<At extends Point>(
  z: DenseMatrix,
  evaluate: (predictor: Float64Array) => At,
): { coefficients: Float64Array; point: At; converged: boolean } {
  let coefficients = new Float64Array(z.cols);
  let point = evaluate(new Float64Array(z.rows));
  for (let iteration = 0; iteration < 25; iteration++) {
    const step = z.cols > 0 ? new Cholesky(point.information).solve(point.score) : coefficients;
    const [least, most] = extent(linearPredictor(z, step));
    if (Math.max(-least, most) < 1e-9) return { coefficients, point, converged: true };
    for (let share = 1; share > 1e-9; share /= 2) {
      const next = coefficients.map((value, j) => value + share * step[j]);
      const trial = evaluate(linearPredictor(z, next));
      if (!(trial.value >= point.value - 1e-12 * Math.abs(point.value))) continue;
      [coefficients, point] = [next, trial];
      break;
    }
  }
  return { coefficients, point, converged: false };
}

/** The proportional hazards model of Cox (1972), with Breslow's rule for ties. `covariates` has no intercept. */
export function cox({ time, event, weights }: SurvivalSample, covariates: DenseMatrix): CoxFit {
  const z = fromColumns(time.length, centred(covariates, weights));
  const { rows, cols, data } = z;
  const order = sortOrder(time);
  const { coefficients, point, converged } = climb(z, (predictor) => {
    const [score, first] = [new Float64Array(cols), new Float64Array(cols)];
    const [information, second] = [zeros(cols, cols), new Float64Array(cols * cols)];
    const [times, jumps]: number[][] = [[], []];
    const risk = predictor.map(Math.exp);
    let [value, total, dying] = [0, 0, 0];
    const join = (i: number): void => {
      const weight = weights?.[i] ?? 1;
      total += weight * risk[i];
      dying += event[i] * weight;
      value += event[i] * weight * predictor[i];
      for (let j = 0; j < cols; j++) {
        const term = weight * data[j * rows + i];
        score[j] += event[i] * term;
        first[j] += risk[i] * term;
        for (let k = 0; k < cols; k++) second[j * cols + k] += risk[i] * term * data[k * rows + i];
      }
    };
    sweepRiskSets(time, order, join, (at) => {
      if (dying === 0) return;
      const jump = dying / total;
      value -= dying * Math.log(total);
      for (let j = 0; j < cols; j++) {
        score[j] -= jump * first[j];
        for (let k = 0; k < cols; k++)
          information.data[j * cols + k] += jump * (second[j * cols + k] - (first[j] * first[k]) / total);
      }
      times.push(at);
      jumps.push(jump);
      dying = 0;
    });
    return { value, score, information, times, jumps, risk };
  });
  const hazard = Float64Array.from(point.jumps).reverse();
  for (let k = 1; k < hazard.length; k++) hazard[k] += hazard[k - 1];
  const times = Float64Array.from(point.times).reverse();
  return { coefficients, converged, times, hazard, risk: point.risk, logLikelihood: point.value };
}

/** A hazard that is constant in time, by maximum likelihood; `risk` is the hazard itself. Times must be positive. */
export function exponentialHazard({ time, event, weights }: SurvivalSample, covariates: DenseMatrix): HazardFit {
  const z = fromColumns(time.length, [time.map(() => 1), ...centred(covariates, weights)]);
  const observed = time.map((_, i) => event[i] * (weights?.[i] ?? 1));
  const rate = mean(event, weights) / mean(time, weights);
  const { coefficients, point, converged } = climb(z, (predictor) => {
    const risk = predictor.map((value) => rate * Math.exp(value));
    const expected = risk.map((value, i) => value * time[i] * (weights?.[i] ?? 1));
    const surplus = observed.map((value, i) => value - expected[i]);
    const value = expected.reduce((total, each) => total - each, dot(observed, predictor));
    return { value, score: multiplyTransposed(z, surplus), information: gram(z, expected), risk };
  });
  return { coefficients: coefficients.slice(1), risk: point.risk, converged };
}
