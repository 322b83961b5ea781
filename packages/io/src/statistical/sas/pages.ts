// The header and the pages of a .sas7bdat file. SAS does not publish the format; see Shotwell and Cummins (2013).
import { refusal, type Reading } from '../../options';
import { ascii, Cursor, expectThat } from '../cursor';

export interface Header {
  readonly file: Cursor;
  /** The size of offsets and counts: 4 bytes, or 8 in a 64-bit file. */
  readonly word: number;
  readonly encodingCode: number;
  readonly headerBytes: number;
  readonly pageBytes: number;
  readonly pageCount: number;
  /** Stat/Transfer, which signs its files as a release without updates, may not align the rows of a mixed page. */
  readonly mayBeUnaligned: boolean;
}

/** A block within a page. It describes the table, or in a compressed file it may be one row. */
export interface Subheader {
  readonly contents: Cursor;
  readonly isCompressed: boolean;
  readonly mayBeRow: boolean;
}

export interface Page {
  /** A mixed page has rows after its subheaders. */
  readonly type: 'data' | 'mixed' | 'subheaders';
  readonly subheaders: Iterable<Subheader>;
  /** The rest of the page, from where its uncompressed rows would start. */
  readonly rows: Cursor;
  /** On a data page, the number of rows. */
  readonly blockCount: number;
}

/** Positions in the header. From `sizes` on, they move by four bytes if the header is padded. */
const HEADER = { wordFlag: 32, paddingFlag: 35, byteOrder: 37, encoding: 70, sizes: 196, release: 216 };
const FLAG_SET = 0x33;
const SMALLEST_PAGE_BYTES = 512;
const PAGE = { typeMask: 0x0f00, data: 0x0100, mixed: 0x0200, index: 0x8000, hasDeletedRows: 0x0080 };
const STORAGE = { plain: 0, truncated: 1, compressed: 4 };

export function readHeader(bytes: Uint8Array): Header {
  const file = new Cursor(bytes, bytes[HEADER.byteOrder] === 1);
  const word = bytes[HEADER.wordFlag] === FLAG_SET ? 8 : 4;
  const padding = bytes[HEADER.paddingFlag] === FLAG_SET ? 4 : 0;
  const headerBytes = file.seek(HEADER.sizes + padding).uint(4);
  const pageBytes = file.uint(4);
  const pageCount = file.uint(word);
  expectThat(pageBytes >= SMALLEST_PAGE_BYTES, 'its pages have no size');
  expectThat(headerBytes + pageCount * pageBytes <= bytes.length, 'it ends too soon');
  const release = ascii(file.seek(HEADER.release + padding + word - 4).take(8));
  const mayBeUnaligned = /^[89]\.0000M0/.test(release);
  return { file, word, encodingCode: bytes[HEADER.encoding], headerBytes, pageBytes, pageCount, mayBeUnaligned };
}

function refuseEditedRows(reading: Reading): never {
  const problem = 'it has rows that were deleted or moved in place, which is not supported.';
  throw refusal(reading, 'bad-file', `${problem} Copy it in SAS with "data new; set old; run;", and read the copy.`);
}

function* subheadersOf(page: Cursor, pointers: Cursor, word: number, reading: Reading): Generator<Subheader> {
  let unclaimedBytes = page.bytes.length;
  while (pointers.remaining > 0) {
    const start = pointers.uint(word);
    const length = pointers.uint(word);
    const storage = pointers.uint8();
    const mayBeRow = pointers.uint8() === 1;
    pointers.skip(word - 2);
    if (length === 0 || storage === STORAGE.truncated) continue;
    if (storage !== STORAGE.plain && storage !== STORAGE.compressed) refuseEditedRows(reading);
    unclaimedBytes -= length;
    expectThat(unclaimedBytes >= 0, 'the parts of a page overlap');
    yield { contents: page.seek(start).section(length), isCompressed: storage === STORAGE.compressed, mayBeRow };
  }
}

/** Passes over the four bytes that may bring the rows of a mixed page to a multiple of eight. */
function alignRows(page: Cursor, { mayBeUnaligned }: Header): void {
  if (page.position % 8 === 0) return;
  if (!mayBeUnaligned || page.isAt('\0\0\0\0') || page.isAt('    ')) page.skip(4);
}

export function* pagesOf(header: Header, reading: Reading): Generator<Page> {
  const { file, word, headerBytes, pageBytes, pageCount } = header;
  for (let k = 0; k < pageCount; k++) {
    const page = file.seek(headerBytes + k * pageBytes).section(pageBytes);
    const flags = page.seek(4 * word).uint16();
    if (flags & PAGE.index) continue;
    if (flags & PAGE.hasDeletedRows) refuseEditedRows(reading);
    const blockCount = page.uint16();
    const subheaderCount = page.uint16();
    page.skip(2);
    if ((flags & PAGE.typeMask) === PAGE.data) {
      yield { type: 'data', subheaders: [], rows: page.section(page.remaining), blockCount };
      continue;
    }
    const subheaders = subheadersOf(page, page.section(subheaderCount * 3 * word), word, reading);
    const isMixed = (flags & PAGE.typeMask) === PAGE.mixed;
    if (isMixed) alignRows(page, header);
    yield { type: isMixed ? 'mixed' : 'subheaders', subheaders, rows: page.section(page.remaining), blockCount };
  }
}
