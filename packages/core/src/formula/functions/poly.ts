import { dot } from '@tauline/numeric';
import { defineTerm } from '../values';

/** Pₖ₊₁ = (x − centreₖ)·Pₖ − (squareₖ/squareₖ₋₁)·Pₖ₋₁, where squareₖ is the squared length of Pₖ on the training rows. */
interface Recurrence {
  readonly centres: number[];
  readonly squares: number[];
}

function nextPolynomial(x: Float64Array, lower: Float64Array[], { centres, squares }: Recurrence): Float64Array {
  const k = lower.length - 1;
  return x.map(
    (value, i) => (value - centres[k]) * lower[k][i] - (k > 0 ? (squares[k] / squares[k - 1]) * lower[k - 1][i] : 0),
  );
}

/** Polynomials that are orthonormal on the training rows, or plain powers with `raw = TRUE`. */
export const poly = defineTerm<Recurrence | null>({
  name: 'poly',
  parameters: ['x', 'degree', 'raw'],
  learn(args) {
    const degree = args.integer('degree', 1, 25, 1);
    if (args.number('raw', 0)) return null;
    const x = args.numbers('x');
    const distinct = new Set<number>();
    for (let i = 0; i < x.length && distinct.size <= degree; i++) distinct.add(x[i]);
    if (distinct.size <= degree) args.refuse(`the degree must be less than the ${distinct.size} distinct values.`);
    const recurrence: Recurrence = { centres: [], squares: [x.length] };
    const polynomials: Float64Array[] = [new Float64Array(x.length).fill(1)];
    for (let k = 0; k < degree; k++) {
      recurrence.centres.push(
        dot(
          x,
          polynomials[k].map((value) => value * value),
        ) / recurrence.squares[k],
      );
      const next = nextPolynomial(x, polynomials, recurrence);
      polynomials.push(next);
      recurrence.squares.push(dot(next, next));
    }
    return recurrence;
  },
  apply(args, recurrence) {
    const x = args.numbers('x');
    const labels = Array.from({ length: args.number('degree', 1) }, (_, k) => String(k + 1));
    if (!recurrence)
      return { kind: 'matrix', labels, columns: labels.map((_, k) => x.map((value) => value ** (k + 1))) };
    const polynomials: Float64Array[] = [new Float64Array(x.length).fill(1)];
    while (polynomials.length <= labels.length) polynomials.push(nextPolynomial(x, polynomials, recurrence));
    const columns = polynomials
      .slice(1)
      .map((values, k) => values.map((value) => value / Math.sqrt(recurrence.squares[k + 1])));
    return { kind: 'matrix', labels, columns };
  },
});
