// Linear restrictions on the coefficients of an exact fit (Koenker and Ng 2005).
import { listSome, TaulineError } from '@tauline/core';
import type { Constraints, LinearRelation, ProblemMatrices, Runtime, Solution, Warn } from '@tauline/core';
import { withSolver } from '@tauline/core/internal';
import { dot } from '@tauline/numeric';
import { fromRows } from '@tauline/numeric/internal';

const ROUNDING = 1e-10;

function stack(relations: readonly LinearRelation[]): Constraints | undefined {
  if (relations.length === 0) return undefined;
  return {
    a: fromRows(relations.map((each) => each.coefficients)),
    b: Float64Array.from(relations, (each) => each.value),
  };
}

export function constraintsOf(relations: readonly LinearRelation[]): Omit<ProblemMatrices, 'x'> {
  return {
    equalities: stack(relations.filter(({ equality }) => equality)),
    inequalities: stack(relations.filter(({ equality }) => !equality)),
  };
}

export function listRelations(relations: readonly LinearRelation[]): string {
  return listSome([...new Set(relations.map(({ text }) => `"${text}"`))]);
}

/** Refuses relations that contradict each other. It names a set of them from which none can be spared. */
export function requireFeasible(relations: readonly LinearRelation[], runtime: Runtime): void {
  const conflicts = (some: readonly LinearRelation[]): boolean => {
    const all = stack(some);
    if (!all) return false;
    const solution = withSolver(runtime, { x: all.a, ...constraintsOf(some) }, (session) =>
      session.solve({ y: all.b, tau: 0.5 }),
    );
    return solution.status === 'infeasible';
  };
  if (!conflicts(relations)) return;
  let needed = relations;
  for (const relation of relations) {
    const others = needed.filter((each) => each !== relation);
    if (conflicts(others)) needed = others;
  }
  throw new TaulineError(
    'infeasible',
    `The restrictions ${listRelations(needed)} cannot all hold. Drop or loosen one.`,
  );
}

/**
 * The inequalities that a solution meets exactly.
 * @param rows the rows of its problem, without the constraints
 */
export function bindingOf(
  relations: readonly LinearRelation[],
  { coefficients, basis }: Solution,
  rows: number,
): LinearRelation[] {
  const inequalities = relations.filter(({ equality }) => !equality);
  const first = rows + relations.length - inequalities.length;
  return inequalities.filter(
    (each, k) =>
      basis.includes(first + k) || dot(each.coefficients, coefficients) - each.value <= ROUNDING * Math.abs(each.value),
  );
}

/** The equalities that each fix one coefficient. */
function fixing(relations: readonly LinearRelation[]): LinearRelation[] {
  return relations.filter(({ equality, coefficients }) => equality && coefficients.filter(Boolean).length === 1);
}

export function warnOfFixed(relations: readonly LinearRelation[], warn: Warn): void {
  const fixed = fixing(relations);
  if (fixed.length > 0) warn('no-inference', `What ${listRelations(fixed)} fixes has no standard error.`);
}

/** Whether coefficient j has no standard error, as it is fixed or is in a binding inequality. */
export function isPinned(relations: readonly LinearRelation[], binding: readonly LinearRelation[], j: number): boolean {
  return [...binding, ...fixing(relations)].some(({ coefficients }) => coefficients[j] !== 0);
}
