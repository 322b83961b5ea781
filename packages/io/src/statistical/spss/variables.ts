import type { Reading } from '../../options';
import { Cursor, expectThat } from '../cursor';
import type { Variable } from '../rows';
import { textDecoder, type Decode } from '../text';
import { dateScale, SECOND } from '../time';
import { SLOT_BYTES, type Dictionary, type LabelSet, type VariableRecord } from './dictionary';
import { declaredEncoding, readExtensions, shortNameKey } from './extensions';

export const SYSTEM_MISSING = -Number.MAX_VALUE;

/** DATE, DATETIME, ADATE, JDATE, MOYR, QYR, WKYR, EDATE, SDATE and YMDHMS. Times are stored as seconds already. */
const DATE_FORMATS = new Set([20, 22, 23, 24, 28, 29, 30, 38, 39, 41]);
const DATES = dateScale(Date.UTC(1582, 9, 14), SECOND);

/** A longer text is split among variables: one for every 252 bytes, though each holds 255 and takes 256. */
const SEGMENT = { countedBytes: 252, usedBytes: 255, storedBytes: 256 };
const LONGEST_TEXT_BYTES = 32_767;

/** Decodes each set of labels once, however many variables share it. */
function labelDecoder<Code>(
  codeOf: (value: Uint8Array) => Code,
  decode: Decode,
): (set: LabelSet | undefined) => Map<Code, string> | undefined {
  const decoded = new Map<LabelSet, Map<Code, string>>();
  return (set) => {
    if (!set) return undefined;
    if (!decoded.has(set)) decoded.set(set, new Map(set.map(({ value, label }) => [codeOf(value), decode(label)])));
    return decoded.get(set);
  };
}

function numberReader(missing: readonly number[], hasRange: boolean): (cursor: Cursor) => number {
  const [low, high] = hasRange ? missing : [Infinity, -Infinity];
  return (cursor) => {
    const value = cursor.float64();
    const isMissing = value === SYSTEM_MISSING || (value >= low && value <= high) || missing.includes(value);
    return isMissing ? NaN : value;
  };
}

function textReader(width: number, missing: readonly string[], decode: Decode): (cursor: Cursor) => string {
  function joinSegments(cursor: Cursor): Uint8Array {
    const whole = new Uint8Array(width);
    const start = cursor.position;
    for (let segment = 0; segment * SEGMENT.usedBytes < width; segment++) {
      const done = segment * SEGMENT.usedBytes;
      cursor.seek(start + segment * SEGMENT.storedBytes);
      whole.set(cursor.take(Math.min(SEGMENT.usedBytes, width - done)), done);
    }
    return whole;
  }
  return (cursor) => {
    const text = decode(width > SEGMENT.usedBytes ? joinSegments(cursor) : cursor.take(width));
    return missing.includes(text) ? '' : text;
  };
}

/** The variables as SPSS shows them: under their long names, and with long texts in one piece. */
export function variablesOf(dictionary: Dictionary, reading: Reading): Variable[] {
  const decode = textDecoder(declaredEncoding(dictionary), reading);
  const { longNames, longWidths, longLabels, longMissing } = readExtensions(dictionary, decode);
  const numberOf = (value: Uint8Array): number => new Cursor(value, dictionary.littleEndian).float64();
  const numberLabels = labelDecoder(numberOf, decode);
  const textLabels = labelDecoder(decode, decode);

  function describe(record: VariableRecord, width: number): Variable {
    const name = longNames.get(shortNameKey(record.shortName)) ?? decode(record.shortName);
    const offset = record.slot * SLOT_BYTES;
    if (width > 0) {
      const read = textReader(width, (longMissing.get(name) ?? record.missing).map(decode), decode);
      return { type: 'text', name, offset, read, labels: textLabels(longLabels.get(name) ?? record.labels) };
    }
    const read = numberReader(record.missing.map(numberOf), record.hasMissingRange);
    const time = DATE_FORMATS.has(record.formatType) ? DATES : undefined;
    return { type: 'number', name, offset, read, time, labels: numberLabels(record.labels) };
  }

  const variables: Variable[] = [];
  for (let k = 0; k < dictionary.records.length;) {
    const record = dictionary.records[k];
    const longWidth = record.width === SEGMENT.usedBytes ? longWidths.get(shortNameKey(record.shortName)) : undefined;
    const width = Number(longWidth ?? record.width);
    expectThat(Number.isInteger(width) && width >= record.width && width <= LONGEST_TEXT_BYTES, 'a text has no width');
    variables.push(describe(record, width));
    k += width > SEGMENT.usedBytes ? Math.ceil(width / SEGMENT.countedBytes) : 1;
  }
  return variables;
}
