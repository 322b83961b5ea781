import { formulaColumns, suggest, TaulineError } from '@tauline/core';
import type { Context, Design, DenseMatrix, Frame, Schema } from '@tauline/core';
import { column, columnBasis, extent, fromColumns, mean, median, quantile, sum, takeColumns } from '@tauline/numeric';
import { pivotedCholesky } from '@tauline/solvers/quadratic';
import { atomsAt, sequence } from './atoms';
import type { Sample } from './engine/problem';
import { hasBandwidth, withRows, type Kernel } from './kernels';
import { refuse, type CommonOptions } from './options';

export interface Scaling {
  readonly centre: number;
  readonly scale: number;
}

/** How data become standardised points. Columns are those of the design after the intercept. */
export interface Coding {
  readonly schema: Schema;
  readonly response: Scaling;
  /** With the least, median and greatest standardised value. */
  readonly columns: readonly (Scaling & { readonly range: readonly number[] })[];
  /** The size of a Gram matrix, whose row numbers are the covariate. */
  readonly items?: number;
}

export interface Prepared {
  readonly design: Design<DenseMatrix>;
  readonly coding: Coding;
  readonly sample: Sample;
  readonly kernel: Kernel;
  readonly parametric: number[];
  /** The unpenalized columns, the aliased ones too. */
  readonly linear: number[];
}

function scalingOf(values: Float64Array, weights: Float64Array, centred: boolean, scaled: boolean): Scaling {
  const [least, most] = extent(values);
  const centre = least === most ? least : mean(values, weights);
  const divisor = sum(weights) - Math.min(1, mean(weights));
  const deviation = Math.sqrt(sum(values.map((value, i) => weights[i] * (value - centre) ** 2)) / divisor);
  return { centre: centred ? centre : 0, scale: (scaled && deviation) || 1 };
}

function standardise(values: Float64Array, { centre, scale }: Scaling): Float64Array {
  return values.map((value) => (value - centre) / scale);
}

export function restore(values: Float64Array, { centre, scale }: Scaling): Float64Array {
  return values.map((value) => centre + scale * value);
}

function pointsOf(x: DenseMatrix, { columns, items, schema }: Coding): DenseMatrix {
  const stray = items && column(x, 1).find((id) => !Number.isInteger(id) || id < 1 || id > items);
  if (stray !== undefined)
    throw new TaulineError(
      'bad-data',
      `"${schema.names[1]}" must be a row of the Gram matrix, 1 to ${items}, but is ${stray}.`,
    );
  return fromColumns(
    x.rows,
    columns.map((scaling, j) => standardise(column(x, j + 1), scaling)),
  );
}

export function codePoints(
  data: Frame,
  coding: Coding,
  context: Context,
  only?: Int32Array,
): { x: DenseMatrix; rows: Int32Array } {
  const { x, rows } = context.code(data, coding.schema, { only });
  return { x: pointsOf(x, coding), rows };
}

/** The columns of a term, or the one column of that name. */
export function termColumns(schema: Schema, name: string, option: string): number[] {
  const term = schema.terms.find(({ label }) => label === name);
  if (term) return [...sequence(term.count, term.start - 1)];
  const names = schema.names.slice(1);
  if (names.includes(name)) return [names.indexOf(name)];
  return refuse(`"${name}" in the option "${option}" is not a term of the formula. ${suggest(name, names)}`);
}

/** The column along which a shape is held. No other term may move with it. */
export function shapeColumn(schema: Schema, name: string, option: string): number {
  const [j, ...others] = termColumns(schema, name, option);
  const inputs = schema.terms.map(({ parts }) =>
    parts.flatMap(({ variable }) => formulaColumns(`~ ${schema.variables[variable].text}`)),
  );
  const own = schema.terms.findLastIndex(({ start }) => start <= j + 1);
  if (others.length > 0 || inputs.some((list, k) => k !== own && list.some((input) => inputs[own].includes(input))))
    refuse(`"${name}" in the option "${option}" must be one column, whose variable is in no other term.`);
  return j;
}

function checkGram(matrix: readonly (readonly number[])[], name: string): void {
  if (matrix.length === 0 || matrix.some((row) => row.length !== matrix.length))
    refuse(`The matrix "${name}" must be square.`);
  matrix.forEach((row, i) =>
    row.forEach((value, j) => {
      const size = Math.sqrt(row[i] * matrix[j][j]);
      if (Math.abs(value - matrix[j][i]) <= 1e-9 * size && Math.abs(value) <= size * (1 + 1e-9) && row[i] >= 0) return;
      const message = `The matrix "${name}" is not symmetric and positive semi-definite: see row ${i + 1}, column ${j + 1}.`;
      throw new TaulineError('indefinite-kernel', message);
    }),
  );
}

/** The user's kernel between levels, checked. */
export function levelMatrix(matrix: number[][], levels: number): DenseMatrix {
  checkGram(matrix, 'levelKernel');
  const diagonal = Float64Array.from(matrix, (row, l) => row[l]);
  if (matrix.length !== levels || diagonal.includes(0))
    refuse(`The matrix "levelKernel" needs a positive diagonal, and a row for each of the ${levels} levels.`);
  pivotedCholesky({ diagonal, row: (l) => Float64Array.from(matrix[l]) }, levels);
  return fromColumns(levels, matrix);
}

/** Learns the design, the scaling and the kernel's columns. The bandwidth is left at 1. */
export function prepare(
  data: Frame,
  options: CommonOptions & { cluster?: string; bandwidth?: unknown },
  context: Context,
): Prepared {
  const { formula, cluster, standardize, kernel: chosen } = options;
  const design = context.design(data, { formula, weights: options.weights, cluster, keepAliased: true });
  const { schema } = design;
  if (!schema.intercept) refuse('A kernel fit always has an intercept. Take "0" or "- 1" out of the formula.');
  const linear = [...new Set(options.unpenalized?.flatMap((name) => termColumns(schema, name, 'unpenalized')))].sort(
    (a, b) => a - b,
  );
  const inKernel = schema.terms
    .map(({ start, count }) => [...sequence(count, start - 1)].filter((j) => !linear.includes(j)))
    .filter(({ length }) => length > 0);
  if (inKernel.length === 0)
    refuse('The formula leaves no covariate for the kernel. Add one, or fit the model "linear".');
  const matrix = Array.isArray(chosen) ? chosen : undefined;
  const kernel: Kernel = {
    kind: typeof chosen === 'string' ? chosen : matrix ? 'matrix' : 'function',
    groups: options.additive ? inKernel : [inKernel.flat()],
    bandwidth: 1,
    degree: chosen === 'polynomial' ? (options.degree ?? 3) : 1,
    ...(typeof chosen === 'function' && { call: chosen }),
    ...(matrix && { matrix }),
  };
  if (options.degree && chosen !== 'polynomial') refuse('The option "degree" is for the polynomial kernel.');
  if (options.bandwidth && !hasBandwidth(kernel))
    refuse('The option "bandwidth" is for the Gaussian and Laplacian kernels.');
  if (matrix) {
    if (inKernel.flat().join() !== '0' || schema.variables[0].kind !== 'number')
      refuse('With a Gram matrix the first term must hold row numbers of the matrix, and any other be "unpenalized".');
    checkGram(matrix, 'kernel');
  }

  const weights = design.weights ?? design.y.map(() => 1);
  const columns = schema.names.slice(1).map((_, j) => {
    const values = column(design.x, j + 1);
    const asGiven = !linear.includes(j) && (matrix || (!standardize && !hasBandwidth(kernel)));
    const scaling = scalingOf(values, weights, !asGiven, !asGiven && (standardize || linear.includes(j)));
    const [least, most] = extent(values);
    return { ...scaling, range: [...standardise(Float64Array.of(least, median(values), most), scaling)] };
  });
  const coding = { schema, columns, response: scalingOf(design.y, weights, true, standardize), items: matrix?.length };
  const sample = { x: pointsOf(design.x, coding), y: standardise(design.y, coding.response), weights };
  // SMO would not notice an indefinite kernel; the factorisation does.
  if (typeof chosen !== 'string')
    withRows(kernel, atomsAt(sample.x), (rows) =>
      pivotedCholesky(rows, Math.min(500, 1 + Math.floor(1e7 / weights.length))),
    );
  const { kept } = columnBasis(takeColumns(design.x, [0, ...linear.map((j) => j + 1)]), 1e-7);
  const parametric = linear.filter((_, k) => kept.includes(k + 1));
  for (const j of linear.filter((each) => !parametric.includes(each)))
    context.warn(
      'aliased',
      `No estimate for "${schema.names[j + 1]}": it is a combination of earlier unpenalized columns.`,
    );
  return { design, coding, sample, kernel, parametric, linear };
}

/** The 0.7 quantile of the distances between rows (at most 600, evenly spaced), or of the positive ones if it is 0. */
export function distanceRule({ sample: { x }, kernel: { groups } }: Prepared): number {
  const count = Math.min(x.rows, 600);
  const squares = new Float64Array((count * (count - 1)) / 2);
  for (const j of groups.flat()) {
    const values = Float64Array.from(
      { length: count },
      (_, k) => x.data[j * x.rows + Math.floor((k * x.rows) / count)],
    );
    for (let a = 0, at = 0; a < count; a++) for (let b = 0; b < a; b++) squares[at++] += (values[a] - values[b]) ** 2;
  }
  const distances = squares.map((square) => Math.sqrt(square / groups.length));
  const apart = distances.filter((distance) => distance > 0);
  return apart.length === 0 ? 1 : quantile(distances, 0.7) || quantile(apart, 0.7);
}
