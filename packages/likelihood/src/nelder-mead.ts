export interface DirectSearch {
  readonly point: Float64Array;
  readonly value: number;
  readonly evaluations: number;
  readonly converged: boolean;
}

/**
 * Maximises without derivatives (Nelder and Mead 1965, with the coefficients of Gao and Han 2012). It restarts until
 * that gains nothing, since a simplex can collapse short of the optimum. NaN counts as −∞.
 * @param steps the first simplex's edge along each coordinate
 */
export function nelderMead(
  f: (point: Float64Array) => number,
  start: Float64Array,
  steps: ArrayLike<number>,
  { tolerance = 1e-10, maxEvaluations = 20_000 } = {},
): DirectSearch {
  const p = start.length;
  const size = Math.max(2, p);
  let evaluations = 0;
  const visit = (point: Float64Array): { point: Float64Array; value: number } => {
    const value = f(point);
    evaluations++;
    return { point, value: Number.isNaN(value) ? -Infinity : value };
  };
  const near = (a: number, b: number): boolean => Math.abs(a - b) <= tolerance * (1 + Math.abs(a));
  for (let best = visit(start); ;) {
    let simplex = [best, ...Array.from(start, (_, j) => visit(best.point.with(j, best.point[j] + steps[j])))];
    for (;;) {
      simplex.sort((a, b) => b.value - a.value || 0);
      const worst = simplex[p];
      if (near(simplex[0].value, worst.value) || evaluations >= maxEvaluations) break;
      const centre = start.map((_, j) => simplex.slice(0, p).reduce((sum, { point }) => sum + point[j], 0) / p);
      const beyond = (factor: number): typeof worst =>
        visit(centre.map((value, j) => value + factor * (value - worst.point[j])));
      let next = beyond(1);
      if (next.value > simplex[0].value)
        next = [next, beyond(1 + 2 / size)].reduce((a, b) => (b.value > a.value ? b : a));
      else if (next.value <= simplex[p - 1].value) {
        const toBeat = Math.max(next.value, worst.value);
        next = beyond((next.value > worst.value ? 1 : -1) * (0.75 - 0.5 / size));
        if (next.value <= toBeat) {
          const anchor = simplex[0].point;
          simplex = simplex.map((vertex, k) =>
            k === 0 ? vertex : visit(vertex.point.map((value, j) => value + (anchor[j] - value) / size)),
          );
          continue;
        }
      }
      simplex[p] = next;
    }
    const settled = near(simplex[0].value, best.value);
    best = simplex[0];
    if (settled || evaluations >= maxEvaluations)
      return { ...best, evaluations, converged: evaluations < maxEvaluations };
  }
}
