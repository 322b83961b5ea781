// The terms s() and te().
import { counted, dropUnusedLevels, Frame, listSome, TaulineError } from '@tauline/core';
import type { CodedRows, FactorColumn, SpecialTerm, Warn } from '@tauline/core';
import { maxAbs, mean, scaleRows, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, cubicBasis, distinct, evaluateBasis, rowTensor, tensorPenalties } from '@tauline/numeric/internal';
import { thinPlateBasis, times } from '@tauline/numeric/internal';
import type { Basis, BasisKind } from '@tauline/numeric/internal';
import { numbersOf, TermArguments } from './arguments';

export const BASIS_KINDS = ['cr', 'cc', 'tp'] as const;
export const MOST_COLUMNS = 1000;

/** Some columns of the design, with the diagonals of their penalties. */
export interface Block {
  readonly label: string;
  readonly x: DenseMatrix;
  readonly penalties: readonly { readonly label: string; readonly values: Float64Array }[];
}

export interface Smooth {
  readonly label: string;
  readonly variables: readonly string[];
  /** One basis of all the variables, or one for each margin of a tensor product. */
  readonly bases: readonly Basis[];
  /** The training means of the columns after the constant. Absent if the smooth keeps its constant. */
  readonly means?: Float64Array;
  /** A number over `unit` that multiplies the smooth, or a factor at whose `level` alone it applies. */
  readonly by?: {
    readonly text: string;
    readonly unit: number;
    readonly level?: string;
    readonly levels?: readonly string[];
  };
}

function countValues(name: string, x: Float64Array): number {
  const count = distinct(x).length;
  if (count >= 3) return count;
  throw new TaulineError(
    'too-few-values',
    `A smooth needs 3 different values of "${name}", but the data have ${count}. Enter it as a plain term.`,
  );
}

/** A basis of one variable, no larger than its distinct values allow. */
export function learnMargin(
  name: string,
  x: Float64Array,
  { kind, size, period }: { kind: BasisKind; size: number; period?: readonly [number, number] },
  warn: Warn,
): Basis {
  const count = Math.min(size, countValues(name, x));
  if (count < size)
    warn('smaller-basis', `"${name}" has only ${count} different values, so its basis has that size, not ${size}.`);
  return kind === 'tp' ? thinPlateBasis([x], count) : cubicBasis(kind, x, count, kind === 'cc' ? period : undefined);
}

function fullColumns(bases: readonly Basis[], variables: readonly Float64Array[]): DenseMatrix {
  if (bases.length === 1) return evaluateBasis(bases[0], variables);
  return bases.map((basis, m) => evaluateBasis(basis, [variables[m]])).reduce(rowTensor);
}

/** The smooth's columns at some values of its variables, where its `by` is 1. */
export function smoothAt({ bases, means, by }: Smooth, variables: readonly Float64Array[]): DenseMatrix {
  const full = fullColumns(bases, variables);
  if (!means) return { ...full, data: times(full.data, 1 / (by?.unit ?? 1)) };
  const centred = { rows: full.rows, cols: full.cols - 1, data: full.data.subarray(full.rows) };
  columnsOf(centred).forEach((values, j) => {
    for (let i = 0; i < values.length; i++) values[i] -= means[j];
  });
  return centred;
}

function factorOf(coded: CodedRows, text: string): FactorColumn | undefined {
  const value = coded.evaluate(text);
  if (value.kind !== 'factor' && value.kind !== 'boolean') return undefined;
  return dropUnusedLevels(Frame.from({ value }).factor('value'));
}

function learnBases(args: TermArguments, values: readonly Float64Array[], warn: Warn): Basis[] {
  const { variables, term } = args;
  const joint = term.name === 's' && variables.length > 1;
  const margins = joint ? 1 : variables.length;
  const sizes = args.sizes(margins);
  const period = args.period();
  const kinds = args.words('bs', margins, joint ? ['tp'] : BASIS_KINDS);
  if (period && !kinds.includes('cc')) args.refuse('"period" needs bs = "cc".');
  if (!joint) {
    const sizeOf = (m: number): number => sizes[m] ?? sizes[0] ?? (margins > 1 ? 5 : 10);
    return values.map((x, m) =>
      learnMargin(variables[m], x, { kind: kinds[m] ?? kinds[0] ?? 'cr', size: sizeOf(m), period }, warn),
    );
  }
  const size = sizes[0] ?? (variables.length === 2 ? 30 : 50);
  if (size < variables.length + 2) args.refuse(`"k" must be at least ${variables.length + 2}.`);
  values.forEach((x, m) => countValues(variables[m], x));
  return [thinPlateBasis(values, size)];
}

export function learnSmooths(term: SpecialTerm, coded: CodedRows, warn: Warn): Smooth[] {
  const args = new TermArguments(term, ['k', 'bs', 'by', 'period'], coded.evaluate);
  const { variables } = args;
  if (variables.length < 1 || variables.length > 3) args.refuse('name 1, 2 or 3 variables.');
  if (variables.some((text) => coded.evaluate(text).kind === 'constant'))
    args.refuse('a constant is no variable. Write a size as k = 10.');
  const values = variables.map((text) => numbersOf(coded, text));
  const bases = learnBases(args, values, warn);
  const text = args.text('by');
  const levels = text === undefined ? undefined : factorOf(coded, text)?.levels;
  const width = bases.reduce((count, { penalty }) => count * penalty.length, levels?.length ?? 1);
  if (width > MOST_COLUMNS)
    args.refuse(`there would be ${width} columns, and the limit is ${MOST_COLUMNS}. Lower "k".`);
  const shape = { label: `${term.name}(${variables.join(', ')})`, variables, bases };
  if (text !== undefined && !levels)
    return [{ ...shape, label: `${shape.label}:${text}`, by: { text, unit: maxAbs(numbersOf(coded, text)) || 1 } }];
  const means = Float64Array.from(columnsOf(fullColumns(bases, values)).slice(1), (each) => mean(each));
  if (text === undefined || !levels) return [{ ...shape, means }];
  return levels.map((level) => ({
    ...shape,
    means,
    label: `${shape.label}:${text}[${level}]`,
    by: { text, unit: 1, level, levels },
  }));
}

export function warnOutside(name: string, basis: Basis, axis: number, values: Float64Array, warn: Warn): void {
  const [from, to] = basis.limits[axis];
  const count = basis.kind === 'cc' ? 0 : values.filter((value) => value < from || value > to).length;
  if (count > 0)
    warn(
      'extrapolation',
      `"${name}" is outside its fitted range, ${from} to ${to}, in ${counted(count, 'row')}. The smooth is extrapolated there.`,
    );
}

function multiplier({ text, level, levels }: NonNullable<Smooth['by']>, coded: CodedRows): Float64Array {
  if (!levels) return numbersOf(coded, text);
  const found = factorOf(coded, text) ?? Frame.from({ value: numbersOf(coded, text) }).factor('value');
  const stray = found.levels.find((each) => !levels.includes(each));
  if (stray !== undefined)
    throw new TaulineError(
      'unseen-level',
      `"${text}" has the level "${stray}", which the fit has not seen. Its levels are: ${listSome(levels)}.`,
    );
  return Float64Array.from(found.codes, (code) => Number(found.levels[code] === level));
}

export function smoothBlock(smooth: Smooth, coded: CodedRows, warn: Warn): Block {
  const { label, variables, bases, means, by } = smooth;
  const values = variables.map((text) => numbersOf(coded, text));
  values.forEach((own, m) => warnOutside(variables[m], bases[m] ?? bases[0], bases[m] ? 0 : m, own, warn));
  const x = smoothAt(smooth, values);
  const penalties = tensorPenalties(bases.map(({ penalty }) => penalty)).map((own, m) => ({
    label: bases.length > 1 ? `${label}[${variables[m]}]` : label,
    values: own.subarray(means ? 1 : 0),
  }));
  return { label, x: by ? scaleRows(x, multiplier(by, coded)) : x, penalties };
}
