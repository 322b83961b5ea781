// The subheaders that describe the table of a .sas7bdat file.
import type { Reading } from '../../options';
import { ascii, expectThat, type Cursor } from '../cursor';
import { checkColumnCount } from '../limits';
import { pagesOf, type Header, type Subheader } from './pages';

export interface ColumnRecord {
  readonly name: Uint8Array;
  readonly format: Uint8Array;
  readonly isNumber: boolean;
  readonly offset: number;
  readonly width: number;
}

export interface Metadata {
  readonly rowBytes: number;
  readonly rowCount: number;
  readonly rowsOnMixedPage: number;
  readonly usesRossCompression: boolean;
  readonly columns: readonly ColumnRecord[];
}

/** Names and formats are stored as places in the blocks of text. */
interface TextReference {
  readonly block: number;
  readonly start: number;
  readonly length: number;
}

interface Parts {
  size?: Pick<Metadata, 'rowBytes' | 'rowCount' | 'rowsOnMixedPage'>;
  columnCount?: number;
  readonly texts: Uint8Array[];
  readonly names: TextReference[];
  readonly formats: TextReference[];
  readonly fields: Pick<ColumnRecord, 'isNumber' | 'offset' | 'width'>[];
}

const SIGNATURE = {
  rowSize: 0xf7f7f7f7,
  columnCount: 0xf6f6f6f6,
  subheaderCounts: 0xfffffc00,
  format: 0xfffffbfe,
  fields: 0xfffffffc,
  text: 0xfffffffd,
  columnList: 0xfffffffe,
  names: 0xffffffff,
};
const SIGNATURES = new Set(Object.values(SIGNATURE));
const ROSS_MARK = 'SASYZCR2';
const LONGEST_NAME_BYTES = 256;

function signatureOf(contents: Cursor, word: number): number | undefined {
  if (contents.bytes.length < word) return undefined;
  const first = contents.seek(0).uint(4);
  const isSignExtension = word === 8 && !contents.littleEndian && (first === 0 || first === 0xffffffff);
  return isSignExtension ? contents.uint(4) : first;
}

/** A row that compression would not shorten is stored as it is, and is told from a description by its first bytes. */
export function isRow({ contents, isCompressed, mayBeRow }: Subheader, word: number, rowBytes: number): boolean {
  if (isCompressed) return true;
  return mayBeRow && contents.bytes.length === rowBytes && !SIGNATURES.has(signatureOf(contents, word) ?? 0);
}

function readReference(contents: Cursor): TextReference {
  return { block: contents.uint16(), start: contents.uint16(), length: contents.uint16() };
}

/** The entries of a subheader that has one for each of several columns. */
function entriesOf(contents: Cursor, word: number, entryBytes: number): Cursor[] {
  contents.seek(word + 8);
  const count = Math.floor((contents.remaining - word - 4) / entryBytes);
  return contents.list(count, () => contents.section(entryBytes));
}

function addPart(parts: Parts, contents: Cursor, word: number): void {
  switch (signatureOf(contents, word)) {
    case SIGNATURE.rowSize:
      parts.size ??= {
        rowBytes: contents.seek(5 * word).uint(word),
        rowCount: contents.seek(6 * word).uint(word),
        rowsOnMixedPage: contents.seek(15 * word).uint(word),
      };
      break;
    case SIGNATURE.columnCount:
      parts.columnCount ??= contents.seek(word).uint(word);
      break;
    case SIGNATURE.text:
      parts.texts.push(contents.bytes.subarray(word));
      break;
    case SIGNATURE.names:
      for (const entry of entriesOf(contents, word, 8)) parts.names.push(readReference(entry));
      break;
    case SIGNATURE.fields:
      for (const entry of entriesOf(contents, word, word + 8)) {
        const offset = entry.uint(word);
        const width = entry.uint(4);
        entry.skip(2);
        parts.fields.push({ offset, width, isNumber: entry.uint8() === 1 });
      }
      break;
    case SIGNATURE.format:
      parts.formats.push(readReference(contents.seek(22 + 3 * word)));
  }
}

function textAt(reference: TextReference | undefined, texts: readonly Uint8Array[]): Uint8Array {
  if (!reference || reference.length === 0) return new Uint8Array(0);
  const { block, start, length } = reference;
  expectThat(length <= LONGEST_NAME_BYTES && start + length <= texts[block]?.length, 'a name is absent');
  return texts[block].subarray(start, start + length);
}

/** Looks through all the pages, since SAS adds later changes of names and formats at the end. */
export function readMetadata(header: Header, reading: Reading): Metadata {
  const parts: Parts = { texts: [], names: [], formats: [], fields: [] };
  for (const page of pagesOf(header, reading)) {
    for (const subheader of page.subheaders) {
      if (!subheader.isCompressed) addPart(parts, subheader.contents, header.word);
      checkColumnCount(Math.max(parts.names.length, parts.fields.length, parts.formats.length), reading);
    }
  }
  const { size, columnCount, texts, names, formats, fields } = parts;
  expectThat(size && columnCount && texts.length > 0, 'the description of its table is absent');
  expectThat(names.length >= columnCount && fields.length >= columnCount, 'a column has no description');
  const columns = fields
    .slice(0, columnCount)
    .map((field, k) => ({ ...field, name: textAt(names[k], texts), format: textAt(formats[k], texts) }));
  const totalWidth = columns.reduce((sum, { width }) => sum + width, 0);
  const isInRow = columns.every(({ offset, width }) => width > 0 && offset + width <= size.rowBytes);
  expectThat(isInRow && totalWidth <= size.rowBytes, 'a column lies outside the row');
  return { ...size, columns, usesRossCompression: ascii(texts[0].subarray(0, 32)).includes(ROSS_MARK) };
}
