import { Frame, requireSolved, TaulineError, type Scalar, type Solution } from '@tauline/core';
import { checkLoss, takeColumns } from '@tauline/numeric';
import { chiSquareCdf, fisherCdf } from '@tauline/numeric/special';
import { levelBandwidth, localDensities, quotientSparsity } from '../inference/density';
import { sandwich } from '../inference/sandwich';
import { canInfer, LevelWarnings, type Spread } from '../inference/spread';
import { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import { Regression, whiten } from '../regression';
import { hypothesesOf } from './hypotheses';
import { integratedScores, rankStatistic } from './rank-scores';
import { equalSlopesStatistic, waldStatistic } from './wald';

type TestMethod = NonNullable<LinearOptions['testMethod']>[number];

/** A chi-square statistic, at one level or for all. */
interface Outcome {
  readonly tau?: number;
  readonly chiSquare: number | undefined;
}

export interface Fitted {
  readonly solver: LevelSolver;
  readonly solutions: readonly Solution[];
  readonly tau: readonly number[];
  readonly options: LinearOptions;
}

/** A statistic with its p-value: as chi-square, or divided by its degrees of freedom as F when there is a denominator. */
export function referred(chiSquare: number | undefined, df: number, denominatorDf?: number): Record<string, Scalar> {
  if (chiSquare === undefined) return { statistic: null, df, denominatorDf: denominatorDf ?? null, pValue: null };
  const statistic = denominatorDf ? chiSquare / df : chiSquare;
  const pValue = denominatorDf
    ? fisherCdf(statistic, df, denominatorDf, 'upper')
    : chiSquareCdf(statistic, df, 'upper');
  return { statistic, df, denominatorDf: denominatorDf ?? null, pValue };
}

/** Twice the loss that the columns save, over τ(1 − τ) times the sparsity (Koenker and Machado 1999). */
async function likelihoodRatios({ solver, solutions, tau, options }: Fitted, others: number[]): Promise<Outcome[]> {
  const { regression, context, settings } = solver;
  const { x, y, weights, rows } = regression;
  const reduced =
    others.length > 0
      ? await context.runtime.solve({ x: takeColumns(x, others), y, weights, tau }, settings)
      : undefined;
  return tau.map((level, k) => {
    const loss = reduced ? requireSolved(reduced[k]).objective : checkLoss(y, level, weights);
    const h = levelBandwidth({ ...options, bandwidth: 'bofinger' }, level, rows);
    const sparsity = quotientSparsity(regression.scaled(regression.residuals(solutions[k].coefficients)), level, h);
    const saved = Math.max(0, loss - solutions[k].objective);
    return { tau: level, chiSquare: sparsity > 0 ? (2 * saved) / (level * (1 - level) * sparsity) : undefined };
  });
}

async function rankTests(
  { solver, tau, options }: Fitted,
  method: TestMethod,
  columns: number[],
  others: number[],
): Promise<Outcome[]> {
  const { regression, context, settings } = solver;
  const { y, weights, rows, design } = regression;
  const integrated = method === 'rank-wilcoxon' || method === 'rank-normal';
  if (others.length === 0 || (integrated && (!design.schema.intercept || others[0] !== 0)))
    throw new TaulineError('bad-option', `The test "${method}" needs an intercept that is not itself tested.`);
  const x = takeColumns(regression.x, others);
  const { z } = whiten(takeColumns(regression.x, [...others, ...columns]), weights);
  const positions = Array.from({ length: z.cols }, (_, j) => j);
  const [base, tested] = [positions.slice(0, others.length), positions.slice(others.length)].map((some) =>
    takeColumns(z, some),
  );
  if (integrated) return [{ chiSquare: rankStatistic(base, tested, integratedScores({ x, y, weights }, method)) }];

  const levels = method === 'rank-sign' ? [0.5] : tau;
  const solutions = (await context.runtime.solve({ x, y, weights, tau: levels }, settings)).map(requireSolved);
  const nearby =
    options.rankErrors === 'nid' ? new LevelSolver(new Regression({ ...design, x }), settings, context) : undefined;
  try {
    return levels.map((level, k) => {
      const scores = solutions[k].dual.map((value, i) => value / (weights?.[i] ?? 1) / Math.sqrt(level * (1 - level)));
      const densities = nearby && localDensities(nearby, solutions[k], level, levelBandwidth(options, level, rows));
      return {
        tau: method === 'rank-tau' ? level : undefined,
        chiSquare: rankStatistic(base, tested, scores, densities),
      };
    });
  } finally {
    nearby?.close();
  }
}

/** The covariance of the inference in use, or the non-iid sandwich if that has none, or none across levels. */
export async function spreadForTests(
  { solver, solutions, options }: Fitted,
  spread: Spread,
  acrossLevels = false,
): Promise<Spread> {
  const usable = acrossLevels ? spread.joint : options.inference !== 'none';
  if (usable || !canInfer(solver.regression, solver.context.warn)) return spread;
  if (options.cluster) throw new TaulineError('bad-option', 'Tests with "cluster" need "bootstrap" inference.');
  return sandwich('nid', solver, solutions, options, new LevelWarnings());
}

export async function runTests(fitted: Fitted, spread: Spread): Promise<Frame> {
  const { solver, solutions, tau, options } = fitted;
  const { regression, context } = solver;
  const coefficients = solutions.map((solution) => solution.coefficients);
  const hypotheses = hypothesesOf(regression.design.schema, options.test);
  const table: Record<string, Scalar>[] = [];
  for (const method of options.testMethod ?? ['wald']) {
    const across = method === 'equal-slopes';
    if (across && tau.length < 2)
      throw new TaulineError('bad-option', 'The test "equal-slopes" needs two or more levels in "tau".');
    const byCovariance = across || method === 'wald';
    if (options.cluster && !byCovariance)
      throw new TaulineError(
        'bad-option',
        `The test "${method}" takes rows as independent. With "cluster", use "wald".`,
      );
    const own = byCovariance ? await spreadForTests(fitted, spread, across) : spread;
    for (const { label, columns } of hypotheses) {
      await context.checkpoint();
      const others = [...coefficients[0].keys()].filter((j) => !columns.includes(j));
      const df = columns.length * (across ? tau.length - 1 : 1);
      let outcomes: Outcome[];
      if (df === 0 || df > 3000 || !canInfer(regression, context.warn)) outcomes = [{ chiSquare: undefined }];
      else if (across) outcomes = [{ chiSquare: equalSlopesStatistic(tau, coefficients, own, columns) }];
      else if (method === 'wald')
        outcomes = tau.map((level, k) => ({
          tau: level,
          chiSquare: waldStatistic(coefficients[k], own.roots[k], columns),
        }));
      else if (method === 'likelihood-ratio') outcomes = await likelihoodRatios(fitted, others);
      else outcomes = await rankTests(fitted, method, columns, others);
      const residualDf = across && !options.cluster ? regression.rows * tau.length - df : regression.df;
      const asF = options.conventions === 'r' && method !== 'likelihood-ratio';
      for (const { tau: level = null, chiSquare } of outcomes) {
        if (chiSquare === undefined) {
          const cause =
            df === 0
              ? 'its columns are aliased'
              : 'its variance cannot be estimated. Try other inference or fewer levels';
          context.warn('no-test', `No ${method} test of "${label}": ${cause}.`);
        }
        table.push({ test: label, method, tau: level, ...referred(chiSquare, df, asF ? residualDf : undefined) });
      }
    }
  }
  return Frame.from(table);
}
