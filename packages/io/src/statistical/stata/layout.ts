// The parts of a .dta file, after StataCorp's "Description of .dta file format" for each release.
import { refusal, type Reading } from '../../options';
import { ascii, Cursor, expectThat } from '../cursor';
import { checkColumnCount } from '../limits';

export type NumberType = 'byte' | 'int' | 'long' | 'float' | 'double';

export interface Storage {
  readonly type: NumberType | 'str' | 'strL';
  readonly width: number;
}

/** A file taken apart, with its text still undecoded. The lists have an item for each variable. */
export interface Layout {
  readonly release: number;
  readonly storage: readonly Storage[];
  readonly names: readonly Uint8Array[];
  readonly formats: readonly Uint8Array[];
  readonly labelSetNames: readonly Uint8Array[];
  readonly rowBytes: number;
  readonly data: Cursor;
  /** Where in `file` the length and then the text of each strL stand, by `longStringKey`. */
  readonly longStrings: ReadonlyMap<number, number>;
  readonly labelSets: readonly { readonly name: Uint8Array; readonly table: Cursor }[];
  readonly file: Cursor;
}

const NUMBER_STORAGE: readonly Storage[] = [
  { type: 'byte', width: 1 },
  { type: 'int', width: 2 },
  { type: 'long', width: 4 },
  { type: 'float', width: 4 },
  { type: 'double', width: 8 },
];
const STRL_CODE = 32_768;
const LONGEST_STR = 2045;

function checkRelease(release: number, known: readonly number[], reading: Reading): void {
  if (known.includes(release)) return;
  const problem = `it is a Stata file of format ${release}, which is not supported.`;
  throw refusal(reading, 'bad-file', `${problem} Save it from Stata with "saveold, version(14)".`);
}

/** Each family of releases numbers the storage types in its own way. */
function storageOf(code: number, release: number): Storage {
  let storage: Storage | undefined;
  if (release >= 117) {
    if (code === STRL_CODE) return { type: 'strL', width: 8 };
    storage = code <= LONGEST_STR ? { type: 'str', width: code } : NUMBER_STORAGE[65_530 - code];
  } else if (release >= 111) {
    storage = NUMBER_STORAGE[code - 251] ?? { type: 'str', width: code };
  } else {
    storage = NUMBER_STORAGE['bilfd'.indexOf(String.fromCharCode(code))] ?? { type: 'str', width: code - 127 };
  }
  expectThat(storage && storage.width > 0, `${code} is no storage type`);
  return storage;
}

function totalWidth(storage: readonly Storage[]): number {
  return storage.reduce((sum, { width }) => sum + width, 0);
}

function readLabelSet(file: Cursor, nameBytes: number): Layout['labelSets'][number] {
  const tableBytes = file.int32();
  const name = file.take(nameBytes);
  file.skip(3);
  return { name, table: file.section(tableBytes) };
}

/** Releases up to 115 (Stata 12), whose parts follow each other without marks. */
function readUntagged(file: Cursor, reading: Reading): Layout {
  const nameBytes = 33;
  const labelBytes = 81;
  const timestampBytes = 18;
  const release = file.uint8();
  checkRelease(release, [110, 111, 113, 114, 115], reading);
  file.littleEndian = file.uint8() === 2;
  file.skip(2);
  const count = file.uint16();
  const rowCount = file.uint(4);
  file.skip(labelBytes + timestampBytes);
  const storage = file.list(count, () => storageOf(file.uint8(), release));
  const names = file.list(count, () => file.take(nameBytes));
  file.skip(2 * (count + 1)); // The sort order.
  const formats = file.list(count, () => file.take(release >= 114 ? 49 : 12));
  const labelSetNames = file.list(count, () => file.take(nameBytes));
  file.skip(count * labelBytes);
  while (file.uint8() !== 0) file.skip(file.int32()); // The characteristics.
  file.skip(4);
  const rowBytes = totalWidth(storage);
  const data = file.section(rowCount * rowBytes);
  const labelSets = [];
  while (file.remaining > 0) labelSets.push(readLabelSet(file, nameBytes));
  return { release, storage, names, formats, labelSetNames, rowBytes, data, longStrings: new Map(), labelSets, file };
}

/** A strL is known by the variable and the row in which it first appears. */
export function longStringKey(variable: number, row: number): number {
  return row * 2 ** 24 + variable;
}

function indexLongStrings(file: Cursor, release: number): Map<number, number> {
  const positions = new Map<number, number>();
  while (file.accept('GSO')) {
    const variable = file.uint(4);
    const row = file.uint(release === 117 ? 4 : 8);
    file.skip(1); // Whether it is text or binary.
    positions.set(longStringKey(variable, row), file.position);
    file.skip(file.uint(4));
  }
  return positions;
}

/** Releases from 117 (Stata 13), whose parts stand between tags. */
function readTagged(file: Cursor, reading: Reading): Layout {
  function tagged<Value>(tag: string, read: () => Value): Value {
    file.expect(`<${tag}>`);
    const value = read();
    file.expect(`</${tag}>`);
    return value;
  }

  file.expect('<stata_dta><header>');
  const release = tagged('release', () => Number(ascii(file.take(3))));
  checkRelease(release, [117, 118, 119], reading);
  const isUnicode = release >= 118;
  const nameBytes = isUnicode ? 129 : 33;
  const countBytes = release === 119 ? 4 : 2;
  file.littleEndian = tagged('byteorder', () => ascii(file.take(3))) === 'LSF';
  const count = tagged('K', () => file.uint(countBytes));
  checkColumnCount(count, reading);
  const rowCount = tagged('N', () => file.uint(isUnicode ? 8 : 4));
  tagged('label', () => file.skip(file.uint(isUnicode ? 2 : 1)));
  tagged('timestamp', () => file.skip(file.uint8()));
  file.expect('</header>');
  tagged('map', () => file.skip(14 * 8));
  const storage = tagged('variable_types', () => file.list(count, () => storageOf(file.uint16(), release)));
  const names = tagged('varnames', () => file.list(count, () => file.take(nameBytes)));
  tagged('sortlist', () => file.skip(countBytes * (count + 1)));
  const formats = tagged('formats', () => file.list(count, () => file.take(isUnicode ? 57 : 49)));
  const labelSetNames = tagged('value_label_names', () => file.list(count, () => file.take(nameBytes)));
  tagged('variable_labels', () => file.skip(count * (isUnicode ? 321 : 81)));
  tagged('characteristics', () => {
    while (file.isAt('<ch>')) tagged('ch', () => file.skip(file.uint(4)));
  });
  const rowBytes = totalWidth(storage);
  const data = tagged('data', () => file.section(rowCount * rowBytes));
  const longStrings = tagged('strls', () => indexLongStrings(file, release));
  const labelSets: Layout['labelSets'][number][] = [];
  tagged('value_labels', () => {
    while (file.isAt('<lbl>')) labelSets.push(tagged('lbl', () => readLabelSet(file, nameBytes)));
  });
  return { release, storage, names, formats, labelSetNames, rowBytes, data, longStrings, labelSets, file };
}

export function readLayout(bytes: Uint8Array, reading: Reading): Layout {
  const file = new Cursor(bytes, true);
  return file.isAt('<') ? readTagged(file, reading) : readUntagged(file, reading);
}
