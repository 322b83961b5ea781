import type { Column, FactorColumn } from '@tauline/core';
import type { ChosenColumn } from '../../cells/columns';
import { refusal, shown } from '../../options';
import { numberColumn, TextColumn } from '../columns';
import { expectThat } from '../cursor';
import { dateScale, DAY, SECOND, type TimeScale } from '../time';
import { attribute, lengthOf, type RObject, type StoredVector } from './objects';
import { isText, type VectorReader } from './vectors';

const SECONDS_IN_UNIT = new Map([
  ['secs', 1],
  ['mins', 60],
  ['hours', 3600],
  ['days', 86_400],
  ['weeks', 604_800],
]);
const NA_INTEGER64 = -(2n ** 63n);

function timeScaleOf(vector: RObject, classes: readonly string[], vectors: VectorReader): TimeScale | undefined {
  if (classes.includes('Date')) return dateScale(0, DAY);
  if (classes.includes('POSIXct')) return dateScale(0, SECOND);
  if (!classes.includes('difftime')) return undefined;
  const [unit] = vectors.texts(attribute(vector, 'units'));
  const seconds = SECONDS_IN_UNIT.get(unit);
  expectThat(seconds, 'a difftime has no unit');
  return { kind: 'number', convert: (stored) => stored * seconds };
}

/** The value labels that haven keeps as a named vector. */
function labelsOf<Code>(
  vector: RObject,
  vectors: VectorReader,
  readCodes: (labels: RObject) => ArrayLike<Code>,
): Map<Code, string> | undefined {
  const labels = attribute(vector, 'labels');
  const names = vectors.texts(attribute(labels, 'names'));
  if (names.length === 0 || isText(labels) !== isText(vector)) return undefined;
  const codes = readCodes(labels);
  return new Map(names.map((name, k) => [codes[k], name]));
}

/** A factor keeps its levels and their order. As in a text file, the empty text is missing. */
function factorColumn(vector: RObject, vectors: VectorReader): FactorColumn {
  const missing = new Set(['', ...(vectors.reading.na ?? [])]);
  const positions = new Map<string, number>();
  const codeOfLevel = vectors.texts(attribute(vector, 'levels')).map((text) => {
    if (missing.has(text)) return -1;
    const level = text.normalize();
    if (!positions.has(level)) positions.set(level, positions.size);
    return positions.get(level);
  });
  const stored = vectors.numbers(vector);
  const codes = new Int32Array(stored.length);
  for (let i = 0; i < codes.length; i++) {
    const code = Number.isNaN(stored[i]) ? -1 : codeOfLevel[stored[i] - 1];
    expectThat(code !== undefined, 'a factor has a code without a level');
    codes[i] = code;
  }
  return { kind: 'factor', codes, levels: [...positions.keys()] };
}

function textColumn(chosen: ChosenColumn, vector: RObject, vectors: VectorReader): Column {
  const labels = labelsOf(vector, vectors, (codes) => vectors.texts(codes));
  const missing = new Set(vectors.texts(attribute(vector, 'na_values')));
  const column = new TextColumn(chosen, lengthOf(vector), vectors.reading, labels);
  vectors.forEachText(vector, (text, row) => column.set(row, text === null || missing.has(text) ? '' : text));
  return column.finish();
}

/** bit64 keeps 64-bit integers in the bytes of doubles. Those beyond 2⁵³ would run together as numbers. */
function integer64Column(chosen: ChosenColumn, { length, contents }: StoredVector, vectors: VectorReader): Column {
  const { reading } = vectors;
  const integerAt = (row: number): bigint => contents.view.getBigInt64(8 * row, contents.littleEndian);
  const values = new Float64Array(length).map((_, i) => (integerAt(i) === NA_INTEGER64 ? NaN : Number(integerAt(i))));
  const hasLong = values.some((value) => Math.abs(value) > Number.MAX_SAFE_INTEGER);
  if (!hasLong) return numberColumn(chosen, values, {}, reading);
  const message = `Column ${shown(chosen.name)} holds whole numbers too long to be exact, and was read as categories.`;
  reading.warn('long-integers', message);
  const column = new TextColumn(chosen, length, reading);
  values.forEach((value, row) => column.set(row, Number.isNaN(value) ? '' : String(integerAt(row))));
  return column.finish();
}

/** The numbers of a vector, less the missing values that haven has kept from an SPSS file. */
function presentNumbers(vector: RObject, vectors: VectorReader): Float64Array {
  const values = vectors.numbers(vector);
  const missing = new Set(vectors.numbers(attribute(vector, 'na_values')));
  const [low, high] = vectors.numbers(attribute(vector, 'na_range'));
  if (missing.size === 0 && low === undefined) return values;
  for (let i = 0; i < values.length; i++) {
    if (missing.has(values[i]) || (values[i] >= low && values[i] <= high)) values[i] = NaN;
  }
  return values;
}

export function readColumn(chosen: ChosenColumn, vector: RObject, rowCount: number, vectors: VectorReader): Column {
  const { reading } = vectors;
  if (!('length' in vector) || vector.length !== rowCount) {
    const problem = `column ${shown(chosen.name)} is a list, a matrix or the like, and not one number or text a row.`;
    throw refusal(reading, 'bad-data', `${problem} Leave it out, or make plain columns of it in R.`);
  }
  if (isText(vector)) return textColumn(chosen, vector, vectors);
  if (vector.type === 'logical') return { kind: 'boolean', values: vectors.numbers(vector) };
  const classes = vectors.texts(attribute(vector, 'class'));
  if (classes.includes('factor')) return factorColumn(vector, vectors);
  if (classes.includes('integer64') && vector.type === 'double') return integer64Column(chosen, vector, vectors);
  const time = timeScaleOf(vector, classes, vectors);
  const labels = labelsOf(vector, vectors, (codes) => vectors.numbers(codes));
  return numberColumn(chosen, presentNumbers(vector, vectors), { time, labels }, reading);
}
