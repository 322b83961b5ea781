// The penalised likelihood of the LMS model, its maximum, and the covariance there.
import { TaulineError, type RunContext } from '@tauline/core';
import { clusterScores } from '@tauline/inference/internal';
import { differenced, indexLikelihood, maximise, type IndexModel, type Objective } from '@tauline/likelihood';
import { Cholesky, differencePenalty, dot, findRoot, gram, mean, multiply, product, scaleRows } from '@tauline/numeric';
import { standardDeviation, sum, zeros, type DenseMatrix } from '@tauline/numeric';
import { choleskyRoot, difference, scaleMatrix, sideBySide, sumOf, times } from '@tauline/numeric/internal';
import type { Series } from '../trajectory/series';
import { basisOf, logDensity, PARTS, SPLINES, splinesAt } from './law';

/** The times that the penalties are set anew from the last fit. */
const ROUNDS = 3;

export interface LmsFit {
  readonly parts: Float64Array[];
  readonly logLikelihood: number;
  /**
   * An L whose LL' is the covariance of all the parts' coefficients, if the data determine them.
   * @param subjects their number, if rows are not independent
   */
  root(subjects: number | undefined): DenseMatrix | undefined;
}

/** The derivatives of each row's weighted log density by all the coefficients. */
function rowScores(
  row: IndexModel['row'],
  basis: DenseMatrix,
  parts: readonly Float64Array[],
  weights: Float64Array,
): DenseMatrix {
  const predictors = parts.map((part) => multiply(basis, part));
  const factors = parts.map(() => new Float64Array(basis.rows));
  const first = new Float64Array(parts.length);
  const second = new Float64Array(parts.length ** 2);
  for (let i = 0; i < basis.rows; i++) {
    const eta = Float64Array.from(predictors, (values) => values[i]);
    row(i, eta, 1, first, second);
    for (let k = 0; k < parts.length; k++) factors[k][i] = weights[i] * first[k];
  }
  return sideBySide(factors.map((own) => scaleRows(basis, own)));
}

/**
 * A root of H⁻¹(M + S)H⁻¹, for the penalised information H, the products M of the scores, and the penalty S. Counting S
 * allows for the bias of smoothing, as a Bayesian interval does (Wahba 1983).
 */
function penalisedSandwich(
  { scores, hessian, penalty }: Record<'scores' | 'hessian' | 'penalty', DenseMatrix>,
  { weights, subject }: Series,
  subjects: number | undefined,
): DenseMatrix | undefined {
  const information = new Cholesky(scaleMatrix(hessian, -1));
  if (information.rank < hessian.cols) return undefined;
  const ones = weights.map(() => 1);
  const totals = subjects ? clusterScores(scores, ones, { codes: subject, levels: { length: subjects } }) : scores;
  const products = scaleMatrix(gram(totals), totals.rows / Math.max(1, totals.rows - 1));
  // The penalty grows with the weights, and the products with their squares.
  const meat = sumOf(products, penalty, dot(weights, weights) / sum(weights));
  return product(information.inverse(), choleskyRoot(meat));
}

/** The roughness penalty that leaves each part's spline its degrees of freedom, given each row's information. */
function penaltyFor(splines: DenseMatrix, information: Float64Array[], df: number[], width: number): DenseMatrix {
  const rough = gram(differencePenalty([SPLINES], 2)).data;
  const penalty = zeros(3 * width, 3 * width);
  information.forEach((weights, part) => {
    const seen = gram(splines, weights);
    const unit = mean(weights) * weights.length;
    const left = (log: number): number => {
      const data = seen.data.map((value, at) => value + unit * Math.exp(log) * rough[at]);
      return df[part] + 1e-3 - dot(new Cholesky({ ...seen, data }).inverse().data, seen.data);
    };
    const least = -14;
    const most = 8;
    const clamped = (log: number): number => left(Math.min(most, Math.max(least, log)));
    let log = least;
    if (!(left(least) >= 0)) log = left(most) <= 0 ? most : findRoot(clamped, -3);
    rough.forEach((value, at) => {
      const i = part * width + (at % SPLINES);
      const j = part * width + Math.floor(at / SPLINES);
      penalty.data[j * 3 * width + i] = unit * Math.exp(log) * value;
    });
  });
  return penalty;
}

function penalised(likelihood: Objective, penalty: DenseMatrix): Objective {
  return {
    parameters: likelihood.parameters,
    evaluate(theta, order) {
      const { value, gradient, hessian } = likelihood.evaluate(theta, order);
      const slope = multiply(penalty, theta);
      return {
        value: value - dot(slope, theta) / 2,
        gradient: gradient && difference(gradient, slope),
        hessian: hessian && { ...hessian, data: difference(hessian.data, penalty.data) },
      };
    },
  };
}

/** Maximises the penalised likelihood, with the response in units of its geometric mean. */
export async function maximiseLms(
  series: Series,
  centre: Float64Array,
  df: number[],
  context: RunContext,
): Promise<LmsFit> {
  const basis = basisOf(series.x, series.t, centre);
  const splines = splinesAt(series.t);
  const { rows, cols: width } = basis;
  const logUnit = mean(series.y.map(Math.log));
  const logs = series.y.map((value) => Math.log(value) - logUnit);
  const spread = standardDeviation(logs);
  const fail = (): never => {
    throw new TaulineError(
      'not-converged',
      'The LMS likelihood has no maximum in reach. Lower "df", use fewer terms, or fit the model "trajectory".',
      { kind: 'failure' },
    );
  };
  if (!(spread > 0)) fail();
  const row = differenced(
    (i, eta) => logDensity(logs[i], eta[0], eta[1], eta[2]),
    (part, value) => [1e-3 / spread, 1e-4 * spread * value, 1e-4][part],
  );
  const likelihood = indexLikelihood({
    rows,
    frequencies: series.weights,
    predictors: PARTS.map(() => ({ x: basis })),
    parameters: [0, 1, Math.log(spread)].flatMap((start, part) =>
      Array.from({ length: width }, (_, j) => ({ name: `${PARTS[part]}${j}`, start: j < SPLINES ? start : 0 })),
    ),
    row,
  });
  const split = (all: Float64Array): Float64Array[] => PARTS.map((_, k) => all.slice(k * width, (k + 1) * width));
  let theta: Float64Array = Float64Array.from(likelihood.parameters, ({ start }) => start);
  let penalty = zeros(0, 0);
  let hessian = penalty;
  // The penalties depend on the information, which is taken at λ = 0 and at the last round's μ and σ.
  for (let round = 0; round < ROUNDS; round++) {
    const [, mu, logSigma] = split(theta).map((part) => multiply(basis, part));
    const variance = logSigma.map((value) => Math.exp(2 * value));
    const information = [
      variance.map((each) => each / 6),
      variance.map((each, i) => 1 / each / mu[i] ** 2),
      mu.map(() => 2),
    ];
    const weighted = information.map((each) => times(each, series.weights));
    penalty = penaltyFor(splines, weighted, df, width);
    const maximum = await maximise(penalised(likelihood, penalty), { start: theta, checkpoint: context.checkpoint });
    theta = maximum.converged ? maximum.theta : fail();
    hessian = maximum.hessian;
  }
  const units = theta.map((_, j) => (Math.floor(j / width) === 1 ? Math.exp(logUnit) : 1));
  return {
    parts: split(times(theta, units)),
    logLikelihood: likelihood.evaluate(theta, 0).value - sum(series.weights) * logUnit,
    root(subjects) {
      const scores = rowScores(row, basis, split(theta), series.weights);
      const root = penalisedSandwich({ scores, hessian, penalty }, series, subjects);
      return root && scaleRows(root, units);
    },
  };
}
