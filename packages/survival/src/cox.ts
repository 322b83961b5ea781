import { Cholesky, column, dot, extent, fromColumns, gram, mean, multiply } from '@tauline/numeric';
import { multiplyTransposed, sortOrder, zeros, type DenseMatrix } from '@tauline/numeric';
import { stepAt, sweepRiskSets, type SurvivalSample } from './sample';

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
  readonly information: DenseMatrix;
  /** Each row's score residual, ∫(z − z̄(t)) dM(t), before its weight. */
  scoreResiduals(): DenseMatrix;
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
      coefficients = next;
      point = trial;
      break;
    }
  }
  return { coefficients, point, converged: false };
}

/**
 * The proportional hazards model of Cox (1972), with Breslow's rule for ties. `covariates` has no intercept. With
 * `entry`, a row is at risk at t when entry < t ≤ time, which gives the model of Andersen and Gill (1982).
 */
export function cox(
  { time, event, weights, entry }: SurvivalSample & { readonly entry?: Float64Array },
  covariates: DenseMatrix,
): CoxFit {
  const z = fromColumns(time.length, centred(covariates, weights));
  const { rows, cols, data } = z;
  const order = sortOrder(time);
  const entries = entry ? sortOrder(entry) : new Int32Array();
  const { coefficients, point, converged } = climb(z, (predictor) => {
    const score = new Float64Array(cols);
    const first = new Float64Array(cols);
    const information = zeros(cols, cols);
    const second = new Float64Array(cols * cols);
    const times: number[] = [];
    const jumps: number[] = [];
    const means: number[] = [];
    const risk = predictor.map(Math.exp);
    let value = 0;
    let total = 0;
    let dying = 0;
    let next = entries.length - 1;
    const addRisk = (i: number, amount: number): void => {
      total += amount;
      for (let j = 0; j < cols; j++) {
        const term = amount * data[j * rows + i];
        first[j] += term;
        for (let k = 0; k < cols; k++) second[j * cols + k] += term * data[k * rows + i];
      }
    };
    const join = (i: number): void => {
      const weight = weights?.[i] ?? 1;
      addRisk(i, weight * risk[i]);
      dying += event[i] * weight;
      value += event[i] * weight * predictor[i];
      for (let j = 0; j < cols; j++) score[j] += event[i] * weight * data[j * rows + i];
    };
    sweepRiskSets(time, order, join, (at) => {
      for (; entry && next >= 0 && entry[entries[next]] >= at; next--)
        addRisk(entries[next], -(weights?.[entries[next]] ?? 1) * risk[entries[next]]);
      if (dying === 0) return;
      const jump = dying / total;
      value -= dying * Math.log(total);
      for (let j = 0; j < cols; j++) {
        score[j] -= jump * first[j];
        means.push(first[j] / total);
        for (let k = 0; k < cols; k++)
          information.data[j * cols + k] += jump * (second[j * cols + k] - (first[j] * first[k]) / total);
      }
      times.push(at);
      jumps.push(jump);
      dying = 0;
    });
    return { value, score, information, times, jumps, means, risk };
  });
  const hazard = Float64Array.from(point.jumps).reverse();
  for (let k = 1; k < hazard.length; k++) hazard[k] += hazard[k - 1];
  const times = Float64Array.from(point.times).reverse();
  const { risk, information, means } = point;
  const scoreResiduals = (): DenseMatrix => {
    const last = Int32Array.from(time, (at) => stepAt(times, at));
    const before = last.map((_, i) => (entry ? stepAt(times, entry[i]) : -1));
    const columns = Array.from({ length: cols }, (_, j) => {
      const centre = times.map((_, k) => means[(times.length - 1 - k) * cols + j]);
      let running = 0;
      const drift = centre.map((value, k) => (running += value * point.jumps[times.length - 1 - k]));
      return column(z, j).map((value, i) => {
        const over = (curve: Float64Array): number => (curve[last[i]] ?? 0) - (curve[before[i]] ?? 0);
        return (event[i] ? value - centre[last[i]] : 0) - risk[i] * (value * over(hazard) - over(drift));
      });
    });
    return fromColumns(rows, columns);
  };
  return { coefficients, converged, times, hazard, risk, logLikelihood: point.value, information, scoreResiduals };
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
