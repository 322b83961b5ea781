import { dot, range, sum } from '@tauline/numeric';
import { Arguments, asNumbers, defineTerm } from '../values';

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

const MAX_DEGREE = 25;
const MAX_COLUMNS = 5000;

function learnRecurrence(args: Arguments, x: Float64Array, degree: number): Recurrence {
  const distinct = new Set<number>();
  for (let i = 0; i < x.length && distinct.size <= degree; i++) distinct.add(x[i]);
  if (distinct.size <= degree) args.refuse(`the degree must be less than the ${distinct.size} distinct values.`);
  const recurrence: Recurrence = { centres: [], squares: [x.length] };
  const polynomials: Float64Array[] = [new Float64Array(x.length).fill(1)];
  for (let k = 0; k < degree; k++) {
    const squared = polynomials[k].map((value) => value * value);
    recurrence.centres.push(dot(x, squared) / recurrence.squares[k]);
    const next = nextPolynomial(x, polynomials, recurrence);
    polynomials.push(next);
    recurrence.squares.push(dot(next, next));
  }
  return recurrence;
}

/** The polynomials of degree 1 and up; plain powers without a recurrence. */
function basis(x: Float64Array, degree: number, recurrence: Recurrence | null): Float64Array[] {
  if (!recurrence) return Array.from({ length: degree }, (_, k) => x.map((value) => value ** (k + 1)));
  const polynomials: Float64Array[] = [new Float64Array(x.length).fill(1)];
  while (polynomials.length <= degree) polynomials.push(nextPolynomial(x, polynomials, recurrence));
  return polynomials.slice(1).map((values, k) => values.map((value) => value / Math.sqrt(recurrence.squares[k + 1])));
}

/** An argument without a name is a further variable, or, if it is written out, the degree and then `raw`. */
function readPoly(args: Arguments): { variables: Float64Array[]; degree: number; raw: number } {
  const names = ['degree', 'raw'];
  const named = names.filter((name) => args.has(name)).map((name) => args.get(name));
  const written = args.rest.filter(({ value }) => value.kind === 'constant');
  const settings = new Arguments(args.text, args.rows, names, [...named, ...written]);
  const variables = [args.get('x'), ...args.rest.filter((each) => !written.includes(each))].flatMap(
    ({ value, text }) => (value.kind === 'matrix' ? value.columns : [asNumbers(value, text, args.rows)]),
  );
  return { variables, degree: settings.integer('degree', 1, MAX_DEGREE, 1), raw: settings.number('raw', 0) };
}

/** Polynomials that are orthonormal on the training rows, or plain powers; for several variables, their products. */
export const poly = defineTerm<Recurrence | Recurrence[] | null>({
  name: 'poly',
  parameters: ['x', '...', 'degree', 'raw'],
  learn(args) {
    const { variables, degree, raw } = readPoly(args);
    if (raw) return null;
    const recurrences = variables.map((x) => learnRecurrence(args, x, degree));
    return variables.length > 1 ? recurrences : recurrences[0];
  },
  apply(args, learnt) {
    const { variables, degree } = readPoly(args);
    const bases = variables.map((x, j) => basis(x, degree, [learnt].flat()[j]));
    // Every list of degrees whose total is at most `degree`, the first variable's changing fastest.
    let lists: number[][] = [[]];
    for (let j = 0; j < bases.length; j++) {
      const shorter = lists;
      lists = range(degree + 1).flatMap((k) =>
        shorter.filter((list) => sum(list) + k <= degree).map((list) => [...list, k]),
      );
      if (lists.length > MAX_COLUMNS) args.refuse(`there would be more than ${MAX_COLUMNS} columns. Lower the degree.`);
    }
    lists.shift();
    const columns = lists.map((list) =>
      list
        .flatMap((k, j) => (k > 0 ? [bases[j][k - 1]] : []))
        .reduce((product, factors) => product.map((value, i) => value * factors[i])),
    );
    return { kind: 'matrix', labels: lists.map((list) => list.join('.')), columns };
  },
});
