// The extension records of a .sav file, which hold what the first versions of the format had no room for.
import { ascii, type Cursor } from '../cursor';
import type { Decode } from '../text';
import type { Dictionary, LabelSet } from './dictionary';

const SUBTYPE = { machine: 3, longNames: 13, longWidths: 14, encoding: 20, longLabels: 21, longMissing: 22 };
const CODE_PAGE_POSITION = 28;
const CODE_PAGES: Readonly<Record<number, string>> = {
  932: 'shift_jis',
  936: 'gbk',
  949: 'euc-kr',
  950: 'big5',
  20866: 'koi8-r',
  51932: 'euc-jp',
  65001: 'utf-8',
};
/** The code page of ISO 8859-n is this plus n. */
const ISO_8859 = 28_590;
const TAB = 0x09;
const EQUALS = 0x3d;

export function declaredEncoding({ extensions }: Dictionary): string | undefined {
  const named = extensions.get(SUBTYPE.encoding);
  if (named) return ascii(named.bytes.subarray(0, 64));
  const codePage = extensions.get(SUBTYPE.machine)?.seek(CODE_PAGE_POSITION).int32();
  if (codePage === undefined) return undefined;
  if (codePage > ISO_8859 && codePage <= ISO_8859 + 16) return `iso-8859-${codePage - ISO_8859}`;
  return CODE_PAGES[codePage] ?? `windows-${codePage}`;
}

/** A short name as a key. It is not decoded, since SPSS may have cut it inside a character. */
export function shortNameKey(name: Uint8Array): string {
  return ascii(name.subarray(0, 8)).replace(/[ \0]+$/, '');
}

/** The entries SHORTNAME=value of a record, which are split by tabs. */
function entriesOf(record: Cursor | undefined, decode: Decode): Map<string, string> {
  const entries = new Map<string, string>();
  while (record && record.remaining > 0) {
    const tab = record.bytes.indexOf(TAB, record.position);
    const entry = record.take(tab < 0 ? record.remaining : tab - record.position);
    const equals = entry.indexOf(EQUALS);
    if (equals > 0) entries.set(shortNameKey(entry.subarray(0, equals)), decode(entry.subarray(equals + 1)));
    record.accept('\t');
  }
  return entries;
}

function counted(record: Cursor): Uint8Array {
  return record.take(record.int32());
}

function readLongLabels(record: Cursor | undefined, decode: Decode): Map<string, LabelSet> {
  const sets = new Map<string, LabelSet>();
  while (record && record.remaining > 0) {
    const name = decode(counted(record));
    record.skip(4); // The variable's width.
    const labels = record.list(record.int32(), () => ({ value: counted(record), label: counted(record) }));
    sets.set(name, labels);
  }
  return sets;
}

function readLongMissing(record: Cursor | undefined, decode: Decode): Map<string, Uint8Array[]> {
  const sets = new Map<string, Uint8Array[]>();
  while (record && record.remaining > 0) {
    const name = decode(counted(record));
    const count = record.uint8();
    const lengthField = ascii(record.bytes.subarray(record.position, record.position + 4));
    const length = record.int32();
    const values = record.list(count, () => {
      // Some writers repeat the length before each value.
      record.accept(lengthField);
      return record.take(length);
    });
    sets.set(name, values);
  }
  return sets;
}

export interface Extensions {
  /** By `shortNameKey`. */
  readonly longNames: ReadonlyMap<string, string>;
  /** The widths of texts of over 255 bytes, by `shortNameKey`. */
  readonly longWidths: ReadonlyMap<string, string>;
  /** For texts of over 8 bytes, by long name. */
  readonly longLabels: ReadonlyMap<string, LabelSet>;
  readonly longMissing: ReadonlyMap<string, readonly Uint8Array[]>;
}

export function readExtensions({ extensions }: Dictionary, decode: Decode): Extensions {
  return {
    longNames: entriesOf(extensions.get(SUBTYPE.longNames), decode),
    longWidths: entriesOf(extensions.get(SUBTYPE.longWidths), decode),
    longLabels: readLongLabels(extensions.get(SUBTYPE.longLabels), decode),
    longMissing: readLongMissing(extensions.get(SUBTYPE.longMissing), decode),
  };
}
