import { gather, select, sortOrder } from '@tauline/numeric';
import { finiteSmoothing } from './finite-smoothing';
import { interiorPoint } from './interior-point';
import { normalEquations } from './normal-equations';
import { rowsWhere, using, type Programme } from './programme';
import type { Method, Outcome, Search } from './search';
import { simplex } from './simplex';

/** The rows in order of their distance from the fit, sorted a batch at a time because few are usually needed. */
function* nearestFirst({ residuals, rows, cols }: Programme, batches: number): Generator<number> {
  const distances = residuals.slice();
  for (let i = 0; i < rows; i++) distances[i] = Math.abs(distances[i]);
  const scratch = distances.slice();
  for (let size = 50 + 3 * cols, passed = -1; batches-- > 0 && passed < Infinity; size *= 3) {
    const cutoff = size < rows ? select(scratch, size) : Infinity;
    const batch = rowsWhere(rows, (i) => distances[i] > passed && distances[i] <= cutoff);
    for (const k of sortOrder(gather(distances, batch))) yield batch[k];
    passed = cutoff;
  }
}

/** Runs a Newton method, then crosses over to a vertex: the simplex starts from the rows nearest the fit. */
function solveByNewton(programme: Programme, search: Search, approach: typeof interiorPoint): Outcome {
  const finished = using(normalEquations(programme), (normal) => {
    if (!search.geometry.metric) {
      // Sparse problems have had no least-squares start.
      programme.updateResiduals();
      normal.factor(new Float64Array(programme.rows).fill(1));
      normal
        .solve(programme.multiplyTransposed(programme.residuals))
        .forEach((value, j) => (programme.coefficients[j] += value));
    }
    return approach(programme, search, normal);
  });
  if (!finished) return 'iteration-limit';
  // Each dense candidate costs as much as a pivot on p rows, so far ones are better left to the line search.
  return simplex(programme, search, nearestFirst(programme, programme.panels ? 1 : Infinity));
}

/** Solves a programme on all its rows. Whatever the method, the simplex has the last word and certifies the result. */
export function solveDirectly(programme: Programme, search: Search, method: Exclude<Method, 'auto'>): Outcome {
  if (method === 'simplex') return simplex(programme, search);
  const approach = method === 'interior-point' ? interiorPoint : finiteSmoothing;
  const { rows, lower, upper } = programme;
  if (upper.every((bound, i) => bound > lower[i])) return solveByNewton(programme, search, approach);
  const weighted = rowsWhere(rows, (i) => upper[i] > lower[i]);
  if (weighted.length === 0) return simplex(programme, search);
  return using(programme.subset(weighted), (part) => {
    part.linear.set(programme.linear);
    const outcome = solveByNewton(part, search, approach);
    programme.adopt(part, weighted);
    programme.scan(search.residualTolerance(programme.coefficients), false);
    return outcome;
  });
}
