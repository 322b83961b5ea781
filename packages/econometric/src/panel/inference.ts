import {
  listSome,
  parseLinearRelations,
  refuseOption,
  TaulineError,
  type LinearRelation,
  type Scalar,
  type Warn,
} from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { waldStatistic } from '@tauline/inference/internal';
import { parseHypothesis } from '@tauline/likelihood';
import {
  Cholesky,
  column,
  crossProduct,
  dot,
  fromColumns,
  gram,
  multiply,
  product,
  scaleRows,
  symmetricEigen,
  takeRows,
  transpose,
  zeros,
  type DenseMatrix,
} from '@tauline/numeric';
import { difference, rowLengths, scaleMatrix } from '@tauline/numeric/internal';
import { betaCdf, chiSquareCdf, fisherCdf } from '@tauline/numeric/special';
import type { PanelOptions } from './options';
import type { Regression } from './regress';

export type Row = Record<string, Scalar>;

/** RF, transposed, and the misses Rb − r. */
function confront(
  relations: readonly LinearRelation[],
  estimates: Float64Array,
  factor: DenseMatrix,
): [DenseMatrix, Float64Array] {
  const rows = relations.map(({ coefficients }) => coefficients);
  const misses = Float64Array.from(relations, ({ coefficients, value }) => dot(coefficients, estimates) - value);
  return [crossProduct(factor, fromColumns(estimates.length, rows)), misses];
}

function requireEstimable(relations: readonly LinearRelation[], { kept }: Regression, names: readonly string[]): void {
  for (const { text, coefficients } of relations) {
    const lost = names.find((_, j) => coefficients[j] !== 0 && !kept.includes(j));
    if (lost) refuseOptions(`"${text}" names "${lost}", which cannot be estimated.`);
  }
}

/** The fit under linear equalities, and their Lagrange multipliers. */
export function restrict(fit: Regression, texts: readonly string[], names: readonly string[]): [Regression, Row[]] {
  const relations = texts.flatMap((text) => parseLinearRelations(text, names));
  if (relations.some(({ equality }) => !equality))
    refuseOptions('The restrictions of a panel model may hold only equalities.');
  requireEstimable(relations, fit, names);
  const [directions, misses] = confront(relations, fit.estimates, fit.factor);
  // With V = FF', the multipliers are λ = (RVR')⁻¹(Rb − r), the estimates b − VR'λ, and their factor F − VR'(RVR')⁻¹RF.
  const system = new Cholesky(gram(directions));
  const multipliers = system.solve(misses);
  const inverse = system.inverse();
  const perMultiplier = product(fit.factor, directions);
  const move = multiply(perMultiplier, multipliers);
  const estimates = difference(fit.estimates, move);
  const sizeOf = ({ coefficients }: LinearRelation): number =>
    coefficients.reduce((total, value, j) => total + Math.abs(value) * (Math.abs(move[j]) + Math.abs(estimates[j])), 0);
  if (relations.some((each) => Math.abs(dot(each.coefficients, estimates) - each.value) > 1e-7 * sizeOf(each)))
    throw new TaulineError(
      'infeasible',
      `The restrictions cannot all hold: ${listSome(relations.map(({ text }) => `"${text}"`))}.`,
    );
  const lost = product(product(perMultiplier, inverse), transpose(directions)).data;
  const factor = { ...fit.factor, data: difference(fit.factor.data, lost) };
  // What is left of a coefficient that the restrictions settle is rounding error.
  const before = rowLengths(fit.factor);
  const varies = rowLengths(factor).map((length, j) => Number(length >= 1e-12 * before[j]));
  const squares = fit.squares + dot(misses, multipliers);
  const df = fit.df + system.rank;
  const rows = relations.flatMap(({ text }, k) => {
    const stdError = Math.sqrt(squares / df) * Math.sqrt(column(inverse, k)[k]);
    const statistic = multipliers[k] / stdError;
    const pValue = df > 1 && stdError > 0 ? betaCdf(statistic ** 2 / df, 0.5, (df - 1) / 2, 'upper') : null;
    return stdError > 0 ? [{ restriction: text, multiplier: multipliers[k], stdError, statistic, pValue }] : [];
  });
  return [{ ...fit, estimates, factor: scaleRows(factor, varies), squares, df }, rows];
}

/** The estimates' covariance is `root` times its transpose. It has `df` degrees of freedom. */
export interface CovarianceRoot {
  readonly root: DenseMatrix;
  readonly df: number;
}

export function classicalRoot({ factor, squares, df }: Regression): CovarianceRoot {
  return { root: scaleMatrix(factor, Math.sqrt(squares / df)), df };
}

/** The sandwich of Arellano (1987), times G/(G − 1), from a row of scores for each of G units. */
export function clusteredRoot({ factor }: Regression, scores: DenseMatrix): CovarianceRoot {
  const { upper } = new Cholesky(gram(product(scores, factor)));
  const root = product(factor, transpose(upper));
  const df = scores.rows - 1;
  return { root: scaleMatrix(root, Math.sqrt(scores.rows / df)), df };
}

/** In a linear model every test is a function of Wald's. */
export function testRows(
  fit: Regression,
  covariance: CovarianceRoot | undefined,
  names: readonly string[],
  rows: number,
  { test = [], testMethod }: PanelOptions,
  warn: Warn,
  lacksError: (j: number) => boolean,
): Row[] {
  return test.flatMap((text) => {
    const { label, relations } = parseHypothesis(text, names);
    requireEstimable(relations, fit, names);
    if (relations.some(({ coefficients }) => coefficients.some((value, j) => value !== 0 && lacksError(j))))
      refuseOption(
        'test',
        'cannot involve the intercept of fixed effects, for which the sandwich has no standard error',
      );
    const [directions, misses] = confront(relations, fit.estimates, covariance?.root ?? zeros(names.length, 1));
    const { chiSquare: wald, rank: df } = waldStatistic(misses, gram(directions));
    if (df === 0)
      warn(
        'no-test',
        `No test of "${text}": ${covariance ? 'the restrictions already settle it' : 'there are no standard errors'}.`,
      );
    return testMethod.map((kind) => {
      if (!covariance || df === 0) return { hypothesis: label, test: kind, statistic: null, df, pValue: null };
      const statistic = {
        f: wald / df,
        wald,
        lagrange: (rows * wald) / (fit.df + wald),
        'likelihood-ratio': rows * Math.log1p(wald / fit.df),
      }[kind];
      const pValue =
        kind === 'f' ? fisherCdf(statistic, df, covariance.df, 'upper') : chiSquareCdf(statistic, df, 'upper');
      return { hypothesis: label, test: kind, statistic, df, pValue };
    });
  });
}

/** Compares the slopes that both fits estimate (Hausman 1978). */
export function hausman(within: Regression, random: Regression, intercept: boolean, warn: Warn): Row[] {
  const slopes = within.kept.filter((j) => j >= Number(intercept) && random.kept.includes(j));
  if (slopes.length === 0) return [];
  const p = slopes.length;
  const [wide, narrow] = [within, random].map((fit) => gram(transpose(takeRows(classicalRoot(fit).root, slopes))).data);
  const units = slopes.map((_, k) => Math.sqrt(wide[k * p + k]));
  const data = wide.map((entry, k) => (entry - narrow[k]) / units[k % p] / units[Math.floor(k / p)]);
  const { values, vectors } = symmetricEigen({ rows: p, cols: p, data });
  const gap = slopes.map((j, k) => (within.estimates[j] - random.estimates[j]) / units[k]);
  const used = [...values.keys()].filter((k) => Math.abs(values[k]) > 1e-10);
  const statistic = used.reduce((total, k) => total + dot(column(vectors, k), gap) ** 2 / values[k], 0);
  if (!(values[p - 1] > 1e-10))
    warn(
      'hausman-indefinite',
      'The difference of the covariances in the Hausman test is not positive definite. The test uses a generalised inverse, and is unreliable.',
    );
  const pValue = statistic > 0 ? chiSquareCdf(statistic, used.length, 'upper') : null;
  return [{ test: 'fixed against random effects', statistic, df: used.length, pValue }];
}
