import { formulaColumns, refuseOption, TaulineError } from '@tauline/core';
import type { Context, DenseMatrix, Design, Frame, Schema, Warn } from '@tauline/core';
import { columnsNamed, indicatorSets, referenceIndicator } from '@tauline/inference/internal';
import { column, columnBasis, extent, fromColumns, median, quantile, range, takeColumns } from '@tauline/numeric';
import { takeRows } from '@tauline/numeric';
import { ascending, scalingOf, sequence, standardise, standardiseColumns } from '@tauline/numeric/internal';
import type { Scaling } from '@tauline/numeric/internal';
import { pivotedCholesky } from '@tauline/solvers/quadratic';
import { atomsAt } from './atoms';
import type { Sample } from './engine/problem';
import { coordinates, hasBandwidth, withRows, type Kernel } from './kernels';
import type { CommonOptions } from './options';

/** The default bandwidth is this quantile of the distances between at most so many rows. */
const DISTANCE_LEVEL = 0.7;
const DISTANCE_ROWS = 600;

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

function partialScaling(values: Float64Array, weights: Float64Array, centred: boolean, scaled: boolean): Scaling {
  const { centre, scale } = scalingOf(values, { weights, divisor: 'n - 1' });
  return { centre: centred ? centre : 0, scale: (scaled && scale) || 1 };
}

function pointsOf(x: DenseMatrix, { columns, items, schema }: Coding): DenseMatrix {
  const stray = items && column(x, 1).find((id) => !Number.isInteger(id) || id < 1 || id > items);
  if (stray !== undefined)
    throw new TaulineError(
      'bad-data',
      `"${schema.names[1]}" must be a row of the Gram matrix, 1 to ${items}, but is ${stray}.`,
    );
  return standardiseColumns({ rows: x.rows, cols: x.cols - 1, data: x.data.subarray(x.rows) }, columns);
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

/** The columns of the points that an option names. */
function termColumns(schema: Schema, name: string, option: string): number[] {
  return columnsNamed(schema, name, option).map((j) => j - 1);
}

/** The column along which a shape is held. No other term may move with it. */
export function shapeColumn(schema: Schema, name: string, option: string): number {
  const [j, ...others] = termColumns(schema, name, option);
  const inputs = schema.terms.map(({ parts }) =>
    parts.flatMap(({ variable }) => formulaColumns(`~ ${schema.variables[variable].text}`)),
  );
  const own = schema.terms.findLastIndex(({ start }) => start <= j + 1);
  if (others.length > 0 || inputs.some((list, k) => k !== own && list.some((input) => inputs[own].includes(input))))
    refuseOption(option, `has "${name}", which must be one column, whose variable is in no other term`);
  return j;
}

function checkGram(matrix: readonly (readonly number[])[], name: string): void {
  if (matrix.length === 0 || matrix.some((row) => row.length !== matrix.length)) refuseOption(name, 'must be square');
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
    refuseOption('levelKernel', `needs a positive diagonal, and a row for each of the ${levels} levels.`);
  pivotedCholesky({ diagonal, row: (l) => Float64Array.from(matrix[l]) }, levels);
  return fromColumns(levels, matrix);
}

type PrepareOptions = CommonOptions & { cluster?: string; bandwidth?: unknown };

function kindOf(kernel: CommonOptions['kernel']): Kernel['kind'] {
  if (typeof kernel === 'string') return kernel;
  return Array.isArray(kernel) ? 'matrix' : 'function';
}

/** The kernel on the columns that are not `linear`. Its bandwidth is left at 1. */
function kernelOf(schema: Schema, linear: readonly number[], options: PrepareOptions): Kernel {
  const { kernel: chosen, additive, degree, bandwidth } = options;
  const byTerm = schema.terms
    .map(({ start, count }) => [...sequence(count, start - 1)].filter((j) => !linear.includes(j)))
    .filter(({ length }) => length > 0);
  if (byTerm.length === 0)
    refuseOption('formula', 'leaves no covariate for the kernel. Add one, or fit the model "linear"');
  const kernel: Kernel = {
    kind: kindOf(chosen),
    groups: additive ? byTerm : [byTerm.flat()],
    bandwidth: 1,
    degree: chosen === 'polynomial' ? (degree ?? 3) : 1,
    ...(typeof chosen === 'function' && { call: chosen }),
    ...(Array.isArray(chosen) && { matrix: chosen }),
  };
  if (degree && chosen !== 'polynomial') refuseOption('degree', 'is for the polynomial kernel');
  if (bandwidth && !hasBandwidth(kernel)) refuseOption('bandwidth', 'is for the Gaussian and Laplacian kernels');
  if (!kernel.matrix) return kernel;
  if (byTerm.flat().join() !== '0' || schema.variables[0].kind !== 'number')
    refuseOption(
      'kernel',
      'is a Gram matrix, so the first term must hold row numbers of the matrix, and any other be "unpenalized"',
    );
  checkGram(kernel.matrix, 'kernel');
  return kernel;
}

/** The unpenalized columns that are no combination of the intercept and earlier ones. */
function independent({ x, schema }: Design<DenseMatrix>, linear: readonly number[], warn: Warn): number[] {
  const { kept } = columnBasis(takeColumns(x, [0, ...linear.map((j) => j + 1)]), 1e-7);
  const parametric = linear.filter((_, k) => kept.includes(k + 1));
  for (const j of linear.filter((each) => !parametric.includes(each)))
    warn('aliased', `No estimate for "${schema.names[j + 1]}": it is a combination of earlier unpenalized columns.`);
  return parametric;
}

/** Learns the design, the scaling and the kernel's columns. */
export function prepare(data: Frame, options: PrepareOptions, context: Context): Prepared {
  const { formula, cluster, standardize, unpenalized = [] } = options;
  const design = context.design(data, { formula, weights: options.weights, cluster, keepAliased: true });
  const { schema } = design;
  if (!schema.intercept)
    refuseOption('formula', 'must keep the intercept, which a kernel fit always has. Take "0" or "- 1" out');
  const linear = ascending(unpenalized.flatMap((name) => termColumns(schema, name, 'unpenalized')));
  const plain = kernelOf(schema, linear, options);

  const weights = design.weights ?? design.y.map(() => 1);
  const columns = schema.names.slice(1).map((_, j) => {
    const values = column(design.x, j + 1);
    const asGiven = !linear.includes(j) && (plain.matrix || (!standardize && !hasBandwidth(plain)));
    const scaling = partialScaling(values, weights, !asGiven, !asGiven && (standardize || linear.includes(j)));
    const [least, most] = extent(values);
    return { ...scaling, range: [...standardise(Float64Array.of(least, median(values), most), scaling)] };
  });
  const references = indicatorSets(schema).map((others) => {
    const { scale } = partialScaling(referenceIndicator(design.x, others), weights, true, standardize);
    return { columns: others.map((j) => j - 1), weights: others.map((j) => columns[j - 1].scale / scale) };
  });
  const kernel = hasBandwidth(plain) && references.length > 0 ? { ...plain, references } : plain;
  const response = partialScaling(design.y, weights, true, standardize);
  const coding = { schema, columns, response, items: kernel.matrix?.length };
  const sample = { x: pointsOf(design.x, coding), y: standardise(design.y, response), weights };
  // SMO would not notice an indefinite kernel; the factorisation does.
  if (kernel.matrix || kernel.call)
    withRows(kernel, atomsAt(sample.x), (rows) =>
      pivotedCholesky(rows, Math.min(500, 1 + Math.floor(1e7 / weights.length))),
    );
  return { design, coding, sample, kernel, parametric: independent(design, linear, context.warn), linear };
}

/** A quantile of the distances between evenly spaced rows, or of the positive ones if it is 0. */
export function distanceRule({ sample: { x }, kernel }: Prepared): number {
  const count = Math.min(x.rows, DISTANCE_ROWS);
  const rows = range(count).map((k) => Math.floor((k * x.rows) / count));
  const points = takeRows(x, rows);
  const squares = new Float64Array((count * (count - 1)) / 2);
  for (const values of kernel.groups.flatMap((group) => coordinates(kernel, points, group)))
    for (let a = 0, at = 0; a < count; a++) for (let b = 0; b < a; b++) squares[at++] += (values[a] - values[b]) ** 2;
  const distances = squares.map((square) => Math.sqrt(square / kernel.groups.length));
  const apart = distances.filter((distance) => distance > 0);
  return apart.length === 0 ? 1 : quantile(distances, DISTANCE_LEVEL) || quantile(apart, DISTANCE_LEVEL);
}
