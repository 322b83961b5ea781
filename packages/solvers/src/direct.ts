import { gather, select, sortOrder } from '@tauline/numeric';
import { finiteSmoothing } from './finite-smoothing';
import { interiorPoint } from './interior-point';
import { normalEquations } from './normal-equations';
import { rowsWhere, using, type Programme } from './programme';
import type { Method, Outcome, Search } from './search';
import { simplex } from './simplex';

/** For each column of a sparse X, the nearest row that has it. A basis needs one, however far from the fit that is. */
function nearestOfEachColumn({ byRow, rows, cols }: Programme, distances: Float64Array): Int32Array {
  const { colStart, rowIndex } = byRow;
  const nearest = new Int32Array(cols).fill(-1);
  const least = new Float64Array(cols).fill(Infinity);
  for (let i = 0; i < rows; i++) {
    for (let k = colStart[i]; k < colStart[i + 1]; k++) {
      if (!(distances[i] < least[rowIndex[k]])) continue;
      least[rowIndex[k]] = distances[i];
      nearest[rowIndex[k]] = i;
    }
  }
  return nearest.filter((i) => i >= 0);
}

/**
 * The rows in order of their distance from the fit, sorted a batch at a time because few are usually needed. Each dense
 * candidate costs as much as a pivot on p rows, so there the far ones are left to the line search.
 */
function* nearestFirst(programme: Programme): Generator<number> {
  const { residuals, rows, cols, panels } = programme;
  const distances = residuals.slice();
  for (let i = 0; i < rows; i++) distances[i] = Math.abs(distances[i]);
  const inOrder = (batch: Int32Array): Int32Array => sortOrder(gather(distances, batch)).map((k) => batch[k]);
  const scratch = distances.slice();
  for (let size = panels ? 50 + 3 * cols : 50 + cols, passed = -1; passed < Infinity; size *= 3) {
    const cutoff = size < rows ? select(scratch, size) : Infinity;
    yield* inOrder(rowsWhere(rows, (i) => distances[i] > passed && distances[i] <= cutoff));
    if (panels) return;
    if (passed < 0) yield* inOrder(nearestOfEachColumn(programme, distances).filter((i) => distances[i] > cutoff));
    passed = cutoff;
  }
}

/** Runs a Newton method. Returns false if it ran out of iterations. */
export function runNewton(programme: Programme, search: Search, approach: typeof interiorPoint): boolean {
  return using(normalEquations(programme), (normal) => {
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
}

/** The same, and then a crossover to a vertex: the simplex starts from the rows nearest the fit. */
function solveByNewton(programme: Programme, search: Search, approach: typeof interiorPoint): Outcome {
  if (!runNewton(programme, search, approach)) return 'iteration-limit';
  return simplex(programme, search, nearestFirst(programme));
}

/** Solves a programme on all its rows. Whatever the method, the simplex has the last word and certifies the result. */
export function solveDirectly(programme: Programme, search: Search, method: Exclude<Method, 'auto'>): Outcome {
  if (method === 'simplex') return simplex(programme, search);
  const approach = method === 'interior-point' ? interiorPoint : finiteSmoothing;
  const { rows, lower, upper, isWeighted } = programme;
  if (!isWeighted || upper.every((bound, i) => bound > lower[i])) return solveByNewton(programme, search, approach);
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
