import { Frame, refuseOption, TaulineError, type Context } from '@tauline/core';
import { requirementsOf } from '@tauline/core/internal';
import { column, countUpTo, extent, fromColumns, stackRows, type DenseMatrix, type Random } from '@tauline/numeric';
import { difference, distinct, distinctRows, filled, joined, sequence } from '@tauline/numeric/internal';
import { atomsAt } from './atoms';
import { codePoints, shapeColumn, type Prepared } from './coding';
import type { Restriction } from './engine/problem';
import { evaluate, type Expansion } from './expansion';
import type { Options } from './options';

const MOST_GRID_POINTS = 20_000;
/** How many points between the constraint points are checked. */
const CHECK_POINTS = 1000;

/** The order of the derivative, and the sign that it must have. */
const SHAPES = { increasing: [1, 1], decreasing: [1, -1], convex: [2, 1], concave: [2, -1] } as const;

function codeAll(data: Frame, { coding }: Prepared, context: Context, option: string): DenseMatrix {
  const { x } = codePoints(data, coding, context);
  if (x.rows > 0 && x.rows === data.rowCount) return x;
  throw new TaulineError(
    'bad-data',
    `The points of the option "${option}" must be at least one row, with no missing values.`,
  );
}

function grid({ coding: { columns } }: Prepared, size: number): DenseMatrix {
  const rows = size ** columns.length;
  if (rows > MOST_GRID_POINTS)
    refuseOption(
      'constraintGrid',
      `gives ${rows} points; the limit is ${MOST_GRID_POINTS}. Lower it, or give "constraintPoints".`,
    );
  const along = ([least, , most]: readonly number[], k: number): number =>
    least + (most - least) * ((1.1 * k) / (size - 1) - 0.05);
  const axes = columns.map(({ range }, j) => filled(rows, (i) => along(range, Math.floor(i / size ** j) % size)));
  return fromColumns(rows, axes);
}

/** The points at which shapes, bounds and order hold, if any of those is asked for. */
export function constraintPoints(options: Options, prepared: Prepared, context: Context): DenseMatrix | undefined {
  const { constraintPoints: extra, constraintGrid: size, constrainRows } = options;
  const shapes = ['lower', 'upper', ...Object.keys(SHAPES)] as (keyof Options)[];
  if (!options.noncrossing && shapes.every((name) => options[name] === undefined)) {
    const need = requirementsOf({ ...options, constrainRows: !constrainRows });
    need(false, 'a shape, a bound or "noncrossing"', 'constraintPoints', 'constraintGrid', 'constrainRows', 'discrete');
    return undefined;
  }
  const sets = [
    ...(constrainRows ? [prepared.sample.x] : []),
    ...(extra ? [codeAll(extra, prepared, context, 'constraintPoints')] : []),
    ...(size ? [grid(prepared, size)] : []),
  ];
  if (sets.length === 0) refuseOption('constrainRows', 'is off, so give "constraintPoints" or "constraintGrid".');
  return distinctRows(stackRows(sets[0], ...sets.slice(1)));
}

/** sign × (the derivative) against sign × target, in standardised units. */
function derivative(
  { kernel }: Prepared,
  label: string,
  kind: Restriction['kind'],
  x: DenseMatrix,
  [order, j, sign]: readonly number[],
  target: Float64Array,
): Restriction {
  if (order > 0 && !['gaussian', 'linear', 'polynomial'].includes(kernel.kind))
    refuseOption(
      'kernel',
      `has no derivatives, which "${label}" needs. Use the Gaussian kernel, or list the term in "discrete".`,
    );
  const parts = [{ factor: target.map(() => sign), atoms: atomsAt(x, order, j) }];
  return { label, kind, parts, target: target.map((value) => sign * value) };
}

/** The divided difference Σₖ f(tₖ)/Πₘ≠ₖ(tₖ − tₘ), over the successive training values t of column j that start at each point. */
function dividedDifference(
  { sample }: Prepared,
  label: string,
  x: DenseMatrix,
  [order, j, sign]: readonly number[],
): Restriction {
  const steps = distinct(column(sample.x, j));
  if (steps.length <= order)
    throw new TaulineError('bad-option', `"${label}" needs at least ${order + 1} distinct values of the term.`);
  const starts = column(x, j).map((value) => Math.max(0, Math.min(steps.length - order, countUpTo(steps, value)) - 1));
  const offsets = [...sequence(order + 1)];
  const parts = offsets.map((k) => {
    const moved = { ...x, data: x.data.slice() };
    column(moved, j).set(starts.map((start) => steps[start + k]));
    const factor = starts.map((start) =>
      offsets.reduce((held, m) => (m === k ? held : held / (steps[start + k] - steps[start + m])), sign),
    );
    return { factor, atoms: atomsAt(moved) };
  });
  return { label, kind: 'at-least', parts, target: new Float64Array(x.rows) };
}

/** The shapes and bounds, at some points. */
export function shapeRestrictions(options: Options, prepared: Prepared, x: DenseMatrix): Restriction[] {
  const { schema, response } = prepared.coding;
  const discrete = options.discrete?.map((name) => shapeColumn(schema, name, 'discrete')) ?? [];
  const shapes = Object.entries(SHAPES).flatMap(([shape, [order, sign]]) =>
    (options[shape as keyof typeof SHAPES] ?? []).map((name) => {
      const label = `${shape} in ${name}`;
      const j = shapeColumn(schema, name, shape);
      const { parts } = schema.terms.findLast(({ start }) => start <= j + 1) ?? schema.terms[0];
      return discrete.includes(j) || schema.variables[parts[0].variable].kind === 'factor'
        ? dividedDifference(prepared, label, x, [order, j, sign])
        : derivative(prepared, label, 'at-least', x, [order, j, sign], new Float64Array(x.rows));
    }),
  );
  const bounds = (['lower', 'upper'] as const).flatMap((side) => {
    const bound = options[side];
    if (bound === undefined) return [];
    const target = new Float64Array(x.rows).fill((bound - response.centre) / response.scale);
    return [derivative(prepared, `${side} bound`, 'at-least', x, [0, 0, side === 'lower' ? 1 : -1], target)];
  });
  return [...bounds, ...shapes];
}

/** The conditions that have their own points. */
export function listedRestrictions({ constraints = [] }: Options, prepared: Prepared, context: Context): Restriction[] {
  const { schema, response, columns } = prepared.coding;
  return constraints.flatMap((entry, k) => {
    const sides = (['lower', 'upper', 'equal', 'observed'] as const).filter((side) => entry[side] !== undefined);
    if (sides.length === 0)
      refuseOption('constraints', `needs "lower", "upper", "equal" or "observed" in constraint ${k + 1}`);
    if (entry.order && !entry.term)
      refuseOption('constraints', `has an "order" in constraint ${k + 1}, so it needs a "term"`);
    const x = codeAll(entry.data, prepared, context, 'constraints');
    const [order, j] = entry.term ? [entry.order ?? 1, shapeColumn(schema, entry.term, 'constraints')] : [0, 0];
    return sides.map((side) => {
      const amount = entry[side] ?? 0;
      const given = typeof amount === 'string' ? entry.data.numbers(amount) : new Float64Array(x.rows).fill(amount);
      if (!given.every(Number.isFinite))
        refuseOption('constraints', `has a missing or infinite value in the column "${amount}" of constraint ${k + 1}`);
      const target = given.map(
        (value) => (order ? value * columns[j].scale ** order : value - response.centre) / response.scale,
      );
      const kind = side === 'lower' || side === 'upper' ? 'at-least' : side;
      const label = `constraint ${k + 1} (${side})`;
      return derivative(prepared, label, kind, x, [order, j, side === 'upper' ? -1 : 1], target);
    });
  });
}

/** The worst violation of each shape, bound and order, at the constraint points and at random points between them. */
export function violations(
  options: Options,
  prepared: Prepared,
  x: DenseMatrix,
  parts: readonly Expansion[],
  random: Random,
): Frame {
  const pairs = Array.from({ length: CHECK_POINTS }, () => [
    random.integer(x.rows),
    random.integer(x.rows),
    random.uniform(),
  ]);
  const between = Array.from(sequence(x.cols), (j) => {
    const values = column(x, j);
    const whole = (j === 0 && prepared.coding.items) || new Set(values).size <= 2;
    return pairs.map(([a, b, share]) => values[a] + (whole ? 0 : share) * (values[b] - values[a]));
  });
  const [at, off] = [x, fromColumns(pairs.length, between)].map((points) => {
    const curves = (atoms = atomsAt(points)): Float64Array[] => parts.flatMap((part) => evaluate(part, atoms));
    const worst = (lists: Float64Array[]): number => Math.max(0, extent(joined(lists))[1]);
    const found = shapeRestrictions(options, prepared, points).map(
      ({ label, parts: terms, target }): [string, number] => {
        const values = terms.map(({ atoms }) => curves(atoms));
        const short = values[0].map((_, l) =>
          target.map((least, i) => terms.reduce((left, { factor }, k) => left - factor[i] * values[k][l][i], least)),
        );
        return [label, worst(short)];
      },
    );
    const all = options.noncrossing ? curves() : [];
    if (all.length > 0) found.push(['no crossing', worst(all.slice(1).map((upper, l) => difference(all[l], upper)))]);
    return found;
  });
  return Frame.from(
    at.map(([constraint, violation], k) => ({ constraint, points: x.rows, violation, violationBetween: off[k][1] })),
  );
}
