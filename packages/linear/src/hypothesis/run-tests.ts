import { Frame, requireSolved, TaulineError, type Scalar, type Schema, type Solution } from '@tauline/core';
import { checkSupport, Estimates, splitLabelled } from '@tauline/core/internal';
import {
  equalityStatistic,
  LevelWarnings,
  quotientSparsity,
  referTest,
  whitenWeighted,
  zeroStatistic,
} from '@tauline/inference/internal';
import { checkLoss, range, takeColumns } from '@tauline/numeric';
import { tallyColumns } from '@tauline/numeric/internal';
import { bandwidthAt, nearbyDensities } from '../inference/densities';
import { dependentOption } from '../inference/dependent';
import { canInfer } from '../inference/feasible';
import { sandwich } from '../inference/sandwich';
import { LevelSolver } from '../levels';
import type { LinearOptions } from '../options';
import { Regression } from '../regression';
import { estimateRows, type LinearState } from '../state';
import { columnsOf } from '../tables';
import { lossDifferencePValues } from './loss-difference';
import { integratedScores, rankStatistic } from './rank-scores';

type TestMethod = NonNullable<LinearOptions['testMethod']>[number];

/** The most restrictions in one test. */
const MOST_RESTRICTIONS = 3000;

/** A chi-square statistic, at one level or for all. */
interface Outcome {
  readonly tau?: number;
  readonly chiSquare: number | undefined;
  /** The statistic and p-value of a test that is referred to draws of its own. */
  readonly drawn?: { readonly statistic: number; readonly pValue: number };
}

export interface Fitted {
  readonly solver: LevelSolver;
  readonly solutions: readonly Solution[];
  readonly state: LinearState;
  readonly estimates?: Estimates;
  readonly options: LinearOptions;
}

/** Those asked for, or else each term and all of them. */
function hypothesesOf(schema: Schema, test: string | undefined): { label: string; columns: number[] }[] {
  const within = (start: number, count: number): number[] =>
    schema.kept.flatMap((position, j) => (position >= start && position < start + count ? [j] : []));
  const each = schema.terms.map(({ label, start, count }) => ({ label, columns: within(start, count) }));
  const all = each.length > 1 ? [{ label: 'all terms', columns: each.flatMap(({ columns }) => columns) }] : [];
  const asked = splitLabelled(test ?? '').map(({ label, text }) => ({
    label,
    columns: columnsOf(schema, text, 'test'),
  }));
  const list = test === undefined ? [...each, ...all] : asked;
  if (list.length === 0) throw new TaulineError('bad-option', 'There is no term to test. Name one in "test".');
  return list;
}

/**
 * Tests of the loss that the columns save. The likelihood ratio is twice that, over τ(1 − τ) times the sparsity (Koenker and
 * Machado 1999).
 */
async function lossTests(
  { solver, solutions, state: { tau }, options }: Fitted,
  method: TestMethod,
  others: number[],
): Promise<Outcome[]> {
  const { regression, context, settings } = solver;
  const { x, y, weights, rows } = regression;
  const reduced =
    others.length > 0
      ? await context.runtime.solve({ x: takeColumns(x, others), y, weights, tau }, settings)
      : undefined;
  const saved = tau.map((level, k) => {
    const loss = reduced ? requireSolved(reduced[k]).objective : checkLoss(y, level, weights);
    return Math.max(0, loss - solutions[k].objective);
  });
  if (method === 'loss-difference') {
    const pValues = await lossDifferencePValues(solver, solutions, { others, reduced, saved }, options.testReplicates);
    return saved.map((statistic, k) => ({
      tau: tau[k],
      chiSquare: statistic,
      drawn: { statistic, pValue: pValues[k] },
    }));
  }
  return tau.map((level, k) => {
    const h = bandwidthAt({ ...options, bandwidth: 'bofinger' }, level, rows);
    const sparsity = quotientSparsity(regression.scaled(regression.residuals(solutions[k].coefficients)), level, h);
    return { tau: level, chiSquare: sparsity > 0 ? (2 * saved[k]) / (level * (1 - level) * sparsity) : undefined };
  });
}

async function rankTests(
  { solver, state: { tau }, options }: Fitted,
  method: TestMethod,
  columns: number[],
  others: number[],
): Promise<Outcome[]> {
  const { regression, context, settings } = solver;
  const { y, weights, design } = regression;
  const integrated = method === 'rank-wilcoxon' || method === 'rank-normal';
  if (others.length === 0 || (integrated && (!design.schema.intercept || others[0] !== 0)))
    throw new TaulineError('bad-option', `The test "${method}" needs an intercept that is not itself tested.`);
  const x = takeColumns(regression.x, others);
  const { z } = whitenWeighted(takeColumns(regression.x, [...others, ...columns]), weights);
  const base = takeColumns(z, range(others.length));
  const tested = takeColumns(z, range(z.cols).slice(others.length));
  if (integrated) return [{ chiSquare: rankStatistic(base, tested, integratedScores({ x, y, weights }, method)) }];

  const levels = method === 'rank-sign' ? [0.5] : tau;
  const solutions = (await context.runtime.solve({ x, y, weights, tau: levels }, settings)).map(requireSolved);
  const nearby =
    options.rankErrors === 'nid'
      ? new LevelSolver(new Regression({ ...design, x, sums: tallyColumns(x) }), settings, context)
      : undefined;
  try {
    return levels.map((level, k) => {
      const scores = solutions[k].dual.map((value, i) => value / (weights?.[i] ?? 1) / Math.sqrt(level * (1 - level)));
      const densities = nearby && nearbyDensities(nearby, solutions[k], options);
      return {
        tau: method === 'rank-tau' ? level : undefined,
        chiSquare: rankStatistic(base, tested, scores, densities),
      };
    });
  } finally {
    nearby?.close();
  }
}

/** The uncertainty of the inference in use, or the non-iid sandwich if that has none, or none across levels. */
async function usableEstimates(fitted: Fitted, acrossLevels: boolean): Promise<Estimates | undefined> {
  const { solver, solutions, state, estimates, options } = fitted;
  const isUsable = estimates && !(acrossLevels && estimates.uncertainty.method === 'mcmb');
  if (isUsable || !canInfer(solver.regression, solver.context.warn)) return estimates;
  const dependent = dependentOption(options);
  if (dependent) throw new TaulineError('bad-option', `Tests with "${dependent}" need "inference" other than "none".`);
  return new Estimates(estimateRows(state), await sandwich('nid', solver, solutions, options, new LevelWarnings()));
}

/** That uncertainty, less what the data cannot support. */
export async function estimatesForTests(fitted: Fitted, acrossLevels = false): Promise<Estimates | undefined> {
  const { regression, context } = fitted.solver;
  const usable = await usableEstimates(fitted, acrossLevels);
  if (!usable) return undefined;
  const unsupported = checkSupport(regression.design, usable, context.warn);
  return new Estimates(usable.coefficients, { ...usable.uncertainty, unsupported });
}

function checkMethod(method: TestMethod, { state, options }: Fitted): void {
  if (method === 'equal-slopes' && state.tau.length < 2)
    throw new TaulineError('bad-option', 'The test "equal-slopes" needs two or more levels in "tau".');
  const dependent = dependentOption(options);
  if (dependent && method !== 'wald' && method !== 'equal-slopes')
    throw new TaulineError(
      'bad-option',
      `The test "${method}" takes rows as independent. With "${dependent}", use "wald".`,
    );
}

/** The statistics of one method for the hypothesis that some columns have no effect, or the same at every level. */
async function outcomesOf(
  fitted: Fitted,
  method: TestMethod,
  columns: number[],
  estimates: Estimates | undefined,
): Promise<Outcome[]> {
  const others = range(fitted.solver.regression.cols).filter((j) => !columns.includes(j));
  if (method === 'equal-slopes') return [{ chiSquare: estimates && equalityStatistic(estimates, columns) }];
  if (method === 'wald')
    return fitted.state.tau.map((tau, k) => ({ tau, chiSquare: estimates && zeroStatistic(estimates, k, columns) }));
  return method.startsWith('rank') ? rankTests(fitted, method, columns, others) : lossTests(fitted, method, others);
}

export async function runTests(fitted: Fitted): Promise<Frame> {
  const { solver, state, options } = fitted;
  const { regression, context } = solver;
  const levels = state.tau.length;
  const hypotheses = hypothesesOf(state.schema, options.test);
  const table: Record<string, Scalar>[] = [];
  for (const method of options.testMethod ?? ['wald']) {
    checkMethod(method, fitted);
    const across = method === 'equal-slopes';
    const estimates = across || method === 'wald' ? await estimatesForTests(fitted, across) : undefined;
    for (const { label, columns } of hypotheses) {
      await context.checkpoint();
      const df = columns.length * (across ? levels - 1 : 1);
      const isPossible = df > 0 && df <= MOST_RESTRICTIONS && canInfer(regression, context.warn);
      const outcomes = isPossible ? await outcomesOf(fitted, method, columns, estimates) : [{ chiSquare: undefined }];
      const residualDf =
        across && !dependentOption(options) ? regression.rows * levels - df : (estimates?.df ?? regression.df);
      const asF = options.conventions === 'r' && method !== 'likelihood-ratio' && method !== 'loss-difference';
      const cause =
        df === 0 ? 'its columns are aliased' : 'its variance cannot be estimated. Try other inference or fewer levels';
      for (const { tau = null, chiSquare, drawn } of outcomes as Outcome[]) {
        if (chiSquare === undefined) context.warn('no-test', `No ${method} test of "${label}": ${cause}.`);
        table.push({ test: label, method, tau, ...referTest(chiSquare, df, asF ? residualDf : undefined), ...drawn });
      }
    }
  }
  return Frame.from(table);
}
