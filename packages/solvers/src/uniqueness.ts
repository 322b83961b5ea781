import { jitter } from './jitter';
import { rowsWhere, using, type Programme } from './programme';
import { Search } from './search';
import { simplex } from './simplex';

/**
 * Whether an optimal vertex is the only optimum. It is unless a basic dual sits on a bound, which makes an edge level.
 * Other zero residuals may still block that edge. So the zero-residual rows are taken alone and tilted down along the
 * level edges: another optimum exists just when that programme is unbounded.
 */
export function isUnique(programme: Programme, search: Search): boolean {
  const { basis, dual, lower, upper, residuals, rows, cols } = programme;
  if (basis.some((i) => i < 0)) return false;
  const near = 10 * search.dualTolerance;
  const level = basis.filter((i) => dual[i] - lower[i] <= near || upper[i] - dual[i] <= near);
  if (level.length === 0) return true;
  const tolerance = search.residualTolerance(programme.coefficients);
  const basic = new Set(basis);
  const tied = rowsWhere(rows, (i) => (Math.abs(residuals[i]) <= tolerance && upper[i] > lower[i]) || basic.has(i));
  if (tied.length === cols) return false;

  const blocks = (members: Int32Array): boolean =>
    using(programme.subset(members), (cone) => {
      cone.multiplyTransposed(cone.dual).forEach((value, j) => (cone.linear[j] = -value));
      for (const i of level) programme.addRow(i, 1e3 * near * (upper[i] - dual[i] <= near ? -1 : 1), cone.linear);
      // Whether a programme is bounded does not depend on its response, so one without ties will do.
      cone.y.forEach((_, k) => (cone.y[k] = jitter(k)));
      return simplex(cone, new Search('simplex', {}, search.geometry, search.grain)) !== 'unbounded';
    });
  const share = (500 + 50 * cols) / tied.length;
  return (share < 0.25 && blocks(tied.filter((i) => jitter(i) < share || basic.has(i)))) || blocks(tied);
}
