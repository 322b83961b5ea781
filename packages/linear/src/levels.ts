import { requireSolved, TaulineError } from '@tauline/core';
import type { Frame, LinearRelation, ProblemMatrices, ProblemStep, RunContext, Solution } from '@tauline/core';
import type { SolverSession, SolverSettings } from '@tauline/core';
import { constraintsOf } from '@tauline/inference/internal';
import type { LinearOptions } from './options';
import type { Regression } from './regression';

export type Settings = SolverSettings & { readonly solver: string };

/** The levels to fit: `tau`, or an equally spaced grid whose missing ends lie half a step inside 0 and 1. */
export function chooseLevels({ tau, grid, gridLower, gridUpper }: LinearOptions, rows: number): number[] {
  if (grid === undefined && gridLower === undefined && gridUpper === undefined) return tau;
  if (tau.length > 1 || tau[0] !== 0.5) throw new TaulineError('bad-option', 'Give "tau" or a grid, not both.');
  const asked = typeof grid === 'number' ? grid : Math.max(2, Math.min(100, Math.floor(rows / 2)));
  const count = asked < 1 ? Math.max(2, Math.floor(asked * rows)) : asked;
  if (!Number.isInteger(count) || count < 2 || count > 1e5)
    throw new TaulineError('bad-option', `The option "grid" must give from 2 to 100000 levels, but gives ${count}.`);
  const lower = gridLower ?? (gridUpper === undefined ? 0.5 / count : gridUpper / (2 * count - 1));
  const upper = gridUpper ?? (lower + 2 * count - 2) / (2 * count - 1);
  if (lower >= upper) throw new TaulineError('bad-option', 'The option "gridLower" must be below "gridUpper".');
  return Array.from({ length: count }, (_, k) => Number((lower + ((upper - lower) * k) / (count - 1)).toPrecision(12)));
}

/** The row of a table of estimates whose level is nearest. Terms that it lacks start at 0. */
function startAt(table: Frame, names: readonly string[], tau: number): ProblemStep['start'] {
  if (table.rowCount === 0 || !names.some((name) => table.has(name)))
    throw new TaulineError(
      'bad-option',
      `The table "start" needs a row, and columns named for terms such as "${names[0]}".`,
    );
  const gaps = table.has('tau') ? [...table.numbers('tau')].map((level) => Math.abs(level - tau) || 0) : [0];
  const row = gaps.indexOf(Math.min(...gaps));
  return { coefficients: Float64Array.from(names, (name) => (table.has(name) && table.numbers(name)[row]) || 0) };
}

/** Exact fits of one regression at any level, each starting from the last. Close it when done. */
export class LevelSolver {
  readonly constraints: Omit<ProblemMatrices, 'x'>;
  readonly #session: SolverSession;

  constructor(
    readonly regression: Regression,
    readonly settings: Settings,
    readonly context: RunContext,
    readonly restrictions: readonly LinearRelation[] = [],
  ) {
    this.constraints = constraintsOf(restrictions);
    this.#session = context.runtime.openSolver({ x: regression.x, ...this.constraints }, { ...settings, duals: false });
  }

  solve(tau: number, start?: ProblemStep['start']): Solution {
    const { y, weights } = this.regression;
    return requireSolved(this.#session.solve({ y, weights, tau, start }));
  }

  async solveAll(levels: readonly number[], starts?: Frame): Promise<Solution[]> {
    const solutions: Solution[] = [];
    for (const tau of levels) {
      await this.context.checkpoint();
      solutions.push(this.solve(tau, starts && startAt(starts, this.regression.design.names, tau)));
      this.context.progress('levels', solutions.length, levels.length);
    }
    return solutions;
  }

  close(): void {
    this.#session.close();
  }
}
