import { Frame, type Cell, type ColumnInput, type Design, type Schema } from '@tauline/core';
import { namesInTerms } from '@tauline/inference/internal';
import { column, dot, mean, median, multiplyTransposed, standardDeviation, takeColumns } from '@tauline/numeric';
import { toDense } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { normalQuantile } from '@tauline/numeric/special';
import type { QuantileProcess } from '@tauline/solvers';
import type { Regression } from './regression';

/** A table of some leading columns, then one for each term. A term that has a leading column's name is backquoted. */
export function termTable(
  leading: Record<string, ColumnInput>,
  names: readonly string[],
  valuesOf: (j: number) => ColumnInput,
): Frame {
  const terms = names.map((name, j): [string, ColumnInput] => [
    Object.hasOwn(leading, name) ? `\`${name}\`` : name,
    valuesOf(j),
  ]);
  return Frame.from(new Map([...Object.entries(leading), ...terms]));
}

export function squareTable(tau: number, names: readonly string[], matrix: DenseMatrix): Frame {
  return termTable({ tau: names.map(() => tau), term: names }, names, (j) => column(matrix, j));
}

/** The design's columns for a list of terms or single coefficients. Aliased ones have none. */
export function columnsOf({ names, kept }: Schema, text: string, option: string): number[] {
  const wanted = new Set(namesInTerms(text, names, option));
  return kept.flatMap((position, j) => (wanted.has(names[position]) ? [j] : []));
}

/** The design's columns that involve no factor, without the intercept. */
export function continuousColumns({ terms, variables, kept }: Schema): number[] {
  const continuous = terms.filter(({ parts }) => parts.every(({ variable }) => variables[variable].kind !== 'factor'));
  return kept.flatMap((at, j) => (continuous.some(({ start, count }) => at >= start && at < start + count) ? [j] : []));
}

/** The quartiles are the medians of the two halves, without the middle value. */
function summarise(variable: string, values: Float64Array): Record<string, Cell> {
  const sorted = values.toSorted();
  const half = Math.max(1, sorted.length >> 1);
  const centre = median(sorted);
  return {
    variable,
    q1: median(sorted.subarray(0, half)),
    median: centre,
    q3: median(sorted.subarray(-half)),
    mean: mean(values),
    sd: standardDeviation(values),
    mad: median(values.map((value) => Math.abs(value - centre))) / normalQuantile(0.75),
  };
}

export function responseOf({ y, offset }: Design): Float64Array {
  return offset ? y.map((value, i) => value + offset[i]) : y;
}

export function summaryTable(design: Design): Frame {
  const { x, names, schema } = design;
  const covariates = continuousColumns(schema).map((j) => summarise(names[j], toDense(takeColumns(x, [j])).data));
  return Frame.from([...covariates, summarise(schema.response ?? '', responseOf(design))]);
}

export function levelsTable({ variables }: Schema): Frame {
  const factors = variables.filter(({ kind }) => kind === 'factor');
  return Frame.from(
    factors.flatMap(({ label, levels }) => levels.map((level, k) => ({ variable: label, level, reference: k === 0 }))),
  );
}

export function parametersTable({ names, terms, kept }: Schema): Frame {
  return Frame.from(
    names.map((term, at) => ({
      index: at + 1,
      term,
      effect: terms.findLast(({ start }) => start <= at)?.label ?? term,
      df: Number(kept.includes(at)),
    })),
  );
}

/** The mean fitted value, which is the prediction at the mean of the covariates. */
export function predictionAtMean({ means, design }: Regression, coefficients: Float64Array): number {
  return dot(means, coefficients) + (design.offset ? mean(design.offset, design.weights) : 0);
}

/** Each row holds from its level to the next. R shows the ends at 0 and 1, and SAS 0.4/n inside them. */
export function processTable(regression: Regression, process: QuantileProcess, conventions: 'r' | 'sas'): Frame {
  const { x, y, weights, rows, design } = regression;
  const steps = Array.from(process.tau, (_, k) => column(process.coefficients, k));
  const edge = conventions === 'sas' ? 0.4 / rows : 0;
  const first = Math.min(edge, process.tau[1] ?? 1);
  const last = Math.max(1 - edge, process.tau[steps.length - 1]);
  const ones = weights ?? y.map(() => 1);
  // For fixed coefficients the loss is linear in the level, with the sum of the residuals as its slope.
  const total = (b: Float64Array): number => dot(ones, y) - dot(multiplyTransposed(x, ones), b);
  const head = steps[0];
  const tail = steps[steps.length - 1];
  const slope = total(tail);
  steps.push(tail);
  const tau = Float64Array.from([first, ...process.tau.subarray(1), last]);
  const objective = Float64Array.from([
    process.objective[0] + first * total(head),
    ...process.objective.subarray(1),
    Math.max(0, process.objective[steps.length - 2] + (last - process.tau[steps.length - 2]) * slope),
  ]);
  const leading = { tau, objective, predictionAtMean: steps.map((b) => predictionAtMean(regression, b)) };
  return termTable(leading, design.names, (j) => Float64Array.from(steps, (b) => b[j]));
}
