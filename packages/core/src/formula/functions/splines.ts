import { allFinite, bSplineBasis, column, dot, extent, range, sortedQuantile } from '@tauline/numeric';
import { quantiles } from '@tauline/numeric/internal';
import { counted, type Warn } from '../../errors';
import { defineTerm, type Arguments, type MatrixValue } from '../values';

/** The full knot sequence, with each boundary repeated. `free` is the number of columns without interior knots. */
function learnKnots(args: Arguments, warn: Warn, degree: number, free: number, placed: number[] = []): number[] {
  const x = args.numbers('x');
  const boundary = args.has('Boundary.knots') ? args.numberList('Boundary.knots').sort((a, b) => a - b) : extent(x);
  const [min, max] = boundary;
  if (boundary.length !== 2 || !(min < max))
    args.refuse('a spline needs values that vary, and two distinct boundary knots.');
  let wanted = placed;
  if (args.has('knots')) {
    wanted = args.numberList('knots').sort((a, b) => a - b);
    const stray = wanted.find((knot) => knot < min || knot > max);
    if (stray !== undefined) args.refuse(`the knot ${stray} lies outside the boundary, ${min} to ${max}.`);
  } else if (args.has('df')) {
    const count = args.integer('df', free, 1000) - free;
    const inside = args.has('Boundary.knots') || !allFinite(x) ? x.filter((value) => value >= min && value <= max) : x;
    wanted = quantiles(
      inside,
      range(count).map((k) => (k + 1) / (count + 1)),
    );
  }
  // A listed knot may repeat on purpose, to allow a kink there.
  const repeats = args.has('knots') ? degree : 1;
  const inner = wanted.filter((knot, k) => knot > min && knot < max && knot !== wanted[k - repeats]);
  if (inner.length < wanted.length) {
    const lost = wanted.length - inner.length;
    warn(
      'knots-merged',
      `${args.text} has ${counted(lost, 'column')} fewer than asked for, because knots that coincide were merged.`,
    );
  }
  return [...new Array<number>(degree + 1).fill(min), ...inner, ...new Array<number>(degree + 1).fill(max)];
}

function numbered(columns: Float64Array[]): MatrixValue {
  return { kind: 'matrix', columns, labels: columns.map((_, k) => String(k + 1)) };
}

/** B-splines, with knots at quantiles unless listed. */
export const bs = defineTerm({
  name: 'bs',
  parameters: ['x', 'df', 'knots', 'degree', 'intercept', 'Boundary.knots'],
  learn(args, warn) {
    const degree = args.integer('degree', 1, 10, 3);
    return learnKnots(args, warn, degree, degree + args.integer('intercept', 0, 1, 0));
  },
  apply(args, knots) {
    const basis = bSplineBasis(args.numbers('x'), knots, args.number('degree', 3));
    return numbered(
      Array.from({ length: basis.cols }, (_, j) => column(basis, j)).slice(1 - args.number('intercept', 0)),
    );
  },
});

/** The Householder reflection that clears `vector` below position `k`, as a function that applies it in place. */
function reflection(vector: Float64Array, k: number): (target: Float64Array) => void {
  const v = vector.slice().fill(0, 0, k);
  v[k] += Math.sqrt(dot(v, v)) * (v[k] < 0 ? -1 : 1);
  const scale = 2 / dot(v, v);
  return (target) => {
    const factor = scale * dot(v, target);
    for (let j = k; j < v.length; j++) target[j] -= factor * v[j];
  };
}

/** Natural cubic splines: the cubic B-splines turned so that the columns have no curvature at the boundary. */
export const ns = defineTerm({
  name: 'ns',
  parameters: ['x', 'df', 'knots', 'intercept', 'Boundary.knots'],
  learn: (args, warn) => learnKnots(args, warn, 3, 1 + args.integer('intercept', 0, 1, 0)),
  apply(args, knots) {
    const x = args.numbers('x');
    const [min, max] = extent(knots);
    const skipped = 1 - args.number('intercept', 0);
    const width = knots.length - 4 - skipped;
    const inside = x.map((value) => Math.min(max, Math.max(min, value)));
    const [values, slopes] = [0, 1].map((derivative) => bSplineBasis(inside, knots, 3, derivative).data);

    const [atMin, atMax] = [min, max].map((end) => bSplineBasis([end], knots, 3, 2).data.subarray(skipped));
    const first = reflection(atMin, 0);
    first(atMax);
    const second = reflection(atMax, 1);
    const columns = Array.from({ length: width - 2 }, () => new Float64Array(x.length));
    const row = new Float64Array(width);
    for (let i = 0; i < x.length; i++) {
      for (let j = 0, at = skipped * x.length + i; j < width; j++, at += x.length)
        row[j] = values[at] + (x[i] - inside[i]) * slopes[at];
      first(row);
      second(row);
      for (let j = 2; j < width; j++) columns[j - 2][i] = row[j];
    }
    return numbered(columns);
  },
});

/** A spline with knots spaced equally, at quantiles or as listed, in B-splines or truncated powers. */
export const spline = defineTerm({
  name: 'spline',
  parameters: ['x', 'count', 'knots', 'fractions', 'spacing', 'degree', 'basis'],
  learn(args, warn) {
    const sorted = args.numbers('x').toSorted();
    const [min, max] = extent(sorted);
    const count = args.integer('count', 0, 1000, 3);
    const fractions = args.has('fractions')
      ? args.numberList('fractions').sort((a, b) => a - b)
      : Array.from({ length: count }, (_, k) => (k + 1) / (count + 1));
    if (fractions.some((share) => share <= 0 || share >= 1)) args.refuse('the fractions must lie between 0 and 1.');
    const equal = args.choice('spacing', ['equal', 'quantile']) === 'equal';
    const placed = fractions.map((share) => (equal ? min + share * (max - min) : sortedQuantile(sorted, share)));
    return learnKnots(args, warn, args.integer('degree', 1, 10, 3), 0, placed);
  },
  apply(args, knots) {
    const x = args.numbers('x');
    const degree = args.number('degree', 3);
    if (args.choice('basis', ['b-spline', 'power']) === 'b-spline') {
      const basis = bSplineBasis(x, knots, degree);
      return numbered(Array.from({ length: basis.cols - 1 }, (_, j) => column(basis, j + 1)));
    }
    return numbered([
      ...Array.from({ length: degree }, (_, k) => x.map((value) => value ** (k + 1))),
      ...knots.slice(degree + 1, -degree - 1).map((knot) => x.map((value) => Math.max(0, value - knot) ** degree)),
    ]);
  },
});
