// Work with a solver's session, which is closed whatever happens.
import { requireSolved } from './require-solved';
import type { Runtime } from './runtime/runtime';
import type { ProblemMatrices, ProblemStep, SolverSession } from './solver';

/** Runs `work` on something and then closes it. The work must not be asynchronous. */
export function closing<Held extends { close(): void }, Result>(held: Held, work: (held: Held) => Result): Result {
  try {
    return work(held);
  } finally {
    held.close();
  }
}

/** Lends a session whose solutions have no dual values. */
export function withSolver<Result>(
  runtime: Pick<Runtime, 'openSolver'>,
  matrices: ProblemMatrices,
  work: (session: SolverSession) => Result,
): Result {
  return closing(runtime.openSolver(matrices, { duals: false }), work);
}

/** The coefficients that solve one problem. */
export function quantileFit(runtime: Runtime, x: ProblemMatrices['x'], step: ProblemStep): Float64Array {
  return withSolver(runtime, { x }, (session) => requireSolved(session.solve(step)).coefficients);
}
