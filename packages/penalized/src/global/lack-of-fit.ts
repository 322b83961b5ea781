// Tests the fit in one direction z, by the largest size over the levels of the process Σ zᵢ·(τ − 1[rᵢ < 0])/√n. Its law is
// drawn by exponential weights on the n subjects. Rows on the fit take their dual values, so that a direction inside
// the model scores exactly zero.
import { refuseOption, requireSolved, type Design, type RunContext, type SolverSession } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { allFinite, Cholesky, dot, fromColumns, gram, maxAbs, type DenseMatrix } from '@tauline/numeric';
import { difference, sideBySide } from '@tauline/numeric/internal';
import { defineBootstrap, runBootstrap } from '@tauline/resample/internal';
import type { Submodel } from '../engine/submodel';
import type { Options } from './options';

const RANK_TOLERANCE = 1e-10;

interface Test {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly tau: readonly number[];
  readonly direction: Float64Array;
  readonly subjects: number;
}

function scoreProcess(
  session: SolverSession,
  { y, tau, direction, subjects }: Test,
  weights?: Float64Array,
): Float64Array {
  const dualAt = (level: number): Float64Array => requireSolved(session.solve({ y, tau: level, weights })).dual;
  return Float64Array.from(tau, (level) => dot(direction, dualAt(level)) / Math.sqrt(subjects));
}

export const lackOfFitDraw = defineBootstrap<Test, Float64Array>({
  name: 'lack-of-fit-draw',
  batch: 20,
  open(test, runtime) {
    const session = runtime.openSolver({ x: test.x });
    return { draw: ({ weights }) => scoreProcess(session, test, weights()), close: () => session.close() };
  },
});

function directionOf({ data }: Design, name: string, x: DenseMatrix): Float64Array {
  const direction = data.numbers(name);
  const rank = (columns: DenseMatrix): number => columns.cols && new Cholesky(gram(columns), RANK_TOLERANCE).rank;
  if (!allFinite(direction) || rank(sideBySide([x, fromColumns(x.rows, [direction])])) === rank(x))
    refuseOption(
      'lackOfFit',
      `needs a column that is finite and no combination of the fitted ones, which "${name}" is not`,
    );
  return direction;
}

export async function testLackOfFit(
  design: Design,
  { x, stack }: Submodel,
  { lackOfFit = '', tau, replicates }: Options,
  context: RunContext,
): Promise<{ statistic: number; pValue: number }> {
  const { cluster } = design;
  const direction = directionOf(design, lackOfFit, x);
  const test = { x, y: stack.y, tau, direction, subjects: cluster?.levels.length ?? x.rows };
  const observed = closing(context.runtime.openSolver({ x }), (session) => scoreProcess(session, test));
  const statistic = maxAbs(observed);
  const plan = { rows: x.rows, cluster, scheme: 'multiplier', replicates, random: context.random() } as const;
  const draws = await runBootstrap(context, lackOfFitDraw, test, plan);
  const beyond = draws.filter((draw) => maxAbs(difference(draw, observed)) >= statistic).length;
  return { statistic, pValue: (1 + beyond) / (1 + draws.length) };
}
