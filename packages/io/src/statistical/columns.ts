import { listSome, sortLevels, type Column, type FactorColumn } from '@tauline/core';
import type { ChosenColumn } from '../cells/columns';
import { LIMITS, overLimit } from '../limits';
import { refusal, shown, type Reading } from '../options';
import type { TimeScale } from './time';

/** What a file says about the numbers of a column. */
export interface NumberMeaning {
  readonly labels?: ReadonlyMap<number, string>;
  /** A function, where the format leaves open what only the values can tell. */
  readonly time?: TimeScale | ((values: Float64Array) => TimeScale);
  /** The numbers were stored in four bytes, so the user's marks of missing values are rounded alike. */
  readonly singlePrecision?: boolean;
}

/** The furthest that a JavaScript date lies from 1970, in milliseconds. */
const DATE_RANGE = 8.64e15;

function wantsCodes({ name }: ChosenColumn, reading: Reading): boolean {
  return reading.asCodes?.some((asked) => asked.toLowerCase() === name.toLowerCase()) ?? false;
}

/** Level names for codes: a code's label, or the code itself. Codes that share a label stay apart, as `label (code)`. */
function levelNames<Code>(codes: readonly Code[], labels: ReadonlyMap<Code, string>): string[] {
  const names = codes.map((code) => (labels.get(code) || String(code)).normalize());
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return names.map((name, k) => (counts.get(name) === 1 ? name : `${name} (${codes[k]})`));
}

/** Sets to NaN the numbers that the `na` option names, by value or by label. */
function markMissing(values: Float64Array, { labels, singlePrecision }: NumberMeaning, marks: readonly string[]): void {
  const numbers = marks.filter((mark) => mark.trim() !== '').map(Number);
  const missing = new Set(singlePrecision ? numbers.map(Math.fround) : numbers);
  for (const [code, label] of labels ?? []) if (marks.includes(label)) missing.add(code);
  for (let i = 0; i < values.length; i++) if (missing.has(values[i])) values[i] = NaN;
}

function labelledFactor(values: Float64Array, labels: ReadonlyMap<number, string>): FactorColumn {
  const distinct = [...new Set(values)].filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  const positions = new Map(distinct.map((value, k) => [value, k]));
  const codes = new Int32Array(values.length);
  for (let i = 0; i < values.length; i++) codes[i] = positions.get(values[i]) ?? -1;
  return { kind: 'factor', codes, levels: levelNames(distinct, labels) };
}

/** Categories if every value has a label. Otherwise numbers, since labels such as "90 or older" only annotate a scale. */
function labelledColumn(
  name: string,
  values: Float64Array,
  labels: ReadonlyMap<number, string>,
  reading: Reading,
): Column {
  const labelled = new Set<number>();
  let hasUnlabelled = false;
  for (let i = 0; i < values.length; i++) {
    if (labels.has(values[i])) labelled.add(values[i]);
    else if (!Number.isNaN(values[i])) hasUnlabelled = true;
  }
  if (labelled.size === 0) return { kind: 'number', values };
  if (!hasUnlabelled) return labelledFactor(values, labels);
  const examples = [...labelled].sort((a, b) => a - b).map((code) => `${code} is ${shown(labels.get(code) ?? '')}`);
  reading.warn(
    'partly-labelled',
    `Column ${shown(name)} of ${reading.source} was read as numbers, since only some of its values have labels: ` +
      `${listSome(examples, 4)}. Use --na for codes that mean no answer, or --as-text for categories.`,
  );
  return { kind: 'number', values };
}

function timeColumn(name: string, values: Float64Array, { kind, convert }: TimeScale, reading: Reading): Column {
  for (let i = 0; i < values.length; i++) {
    const stored = values[i];
    if (Number.isNaN(stored)) continue;
    values[i] = convert(stored);
    if (kind === 'number' || Math.abs(values[i]) <= DATE_RANGE) continue;
    const problem = `row ${i + 1}, column ${shown(name)}, holds ${stored}, which is no date.`;
    throw refusal(reading, 'bad-date', `${problem} Mark it with --na, or read the numbers with --as-codes.`);
  }
  return { kind, values };
}

/** The column that stored numbers stand for. It takes over `values`, in which NaN is missing. */
export function numberColumn(
  chosen: ChosenColumn,
  values: Float64Array,
  meaning: NumberMeaning,
  reading: Reading,
): Column {
  if (reading.na) markMissing(values, meaning, reading.na);
  if (wantsCodes(chosen, reading)) return { kind: 'number', values };
  const time = typeof meaning.time === 'function' ? meaning.time(values) : meaning.time;
  if (time) return timeColumn(chosen.name, values, time, reading);
  if (!meaning.labels) return { kind: 'number', values };
  if (chosen.asText) return labelledFactor(values, meaning.labels);
  return labelledColumn(chosen.name, values, meaning.labels, reading);
}

/** Gathers a column of text as categories. The empty text is missing. */
export class TextColumn {
  readonly #codes: Int32Array;
  readonly #codeOfText = new Map<string, number>([['', -1]]);
  readonly #codeOfLevel = new Map<string, number>();

  constructor(
    readonly chosen: ChosenColumn,
    rowCount: number,
    readonly reading: Reading,
    readonly labels?: ReadonlyMap<string, string>,
  ) {
    this.#codes = new Int32Array(rowCount);
    const marks = reading.na ?? [];
    for (const mark of marks) this.#codeOfText.set(mark, -1);
    for (const [text, label] of labels ?? []) if (marks.includes(label)) this.#codeOfText.set(text, -1);
  }

  set(row: number, text: string): void {
    this.#codes[row] = this.#codeOfText.get(text) ?? this.#addText(text);
  }

  /** The levels are in the dictionary order of the stored texts, whatever their labels. */
  finish(): FactorColumn {
    const factor = sortLevels({ kind: 'factor', codes: this.#codes, levels: [...this.#codeOfLevel.keys()] });
    if (!this.labels || wantsCodes(this.chosen, this.reading)) return factor;
    return { ...factor, levels: levelNames(factor.levels, this.labels) };
  }

  #addText(text: string): number {
    if (this.#codeOfText.size > LIMITS.texts) {
      throw overLimit(this.reading, `column ${shown(this.chosen.name)}`, `${LIMITS.texts} different texts`);
    }
    const level = text.normalize();
    const code = this.#codeOfLevel.get(level) ?? this.#codeOfLevel.size;
    this.#codeOfLevel.set(level, code);
    this.#codeOfText.set(text, code);
    return code;
  }
}
