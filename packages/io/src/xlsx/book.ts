import { LIMITS, overLimit } from '../limits';
import type { Reading } from '../options';
import type { ZipEntry } from '../zip';
import { elementsOf, parseXml, type Attributes } from './xml';

/** What a number stands for under a cell's format. */
export type Meaning = 'number' | 'date' | 'duration';

export interface Sheet {
  readonly name: string;
  readonly isVisible: boolean;
  /** Its cells. A sheet that holds a chart has none. */
  readonly part: ZipEntry | undefined;
}

/** What the sheets of a workbook share. */
export interface Book {
  readonly sheets: readonly Sheet[];
  readonly strings: readonly string[];
  /** For each style. */
  readonly meanings: readonly Meaning[];
  /** Whether its dates count from 1904. */
  readonly from1904: boolean;
  /** Whether its writer left the formulas for the spreadsheet to work out. */
  readonly awaitsCalculation: boolean;
}

/** The formats that need no definition (ECMA-376, part 1, 18.8.30). */
const DATE_FORMATS = [14, 15, 16, 17, 22, 27, 28, 29, 30, 31, 34, 35, 36, 50, 51, 52, 53, 54, 55, 56, 57, 58];
const TIME_FORMATS = [18, 19, 20, 21, 32, 33, 45, 46, 47];

function meaningOf(id: number, code: string | undefined): Meaning {
  if (code === undefined) {
    if (DATE_FORMATS.includes(id)) return 'date';
    return TIME_FORMATS.includes(id) ? 'duration' : 'number';
  }
  const [symbols] = code
    .slice(0, 255)
    .replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]/gi, '')
    .split(';');
  if (/[0#?]/.test(symbols.replace(/s\]?[.,]0+/gi, 's'))) return 'number';
  if (/[yd]/i.test(symbols) && !/standard/i.test(symbols)) return 'date';
  if (/[hs]|\[m/i.test(symbols) && !/standard/i.test(symbols)) return 'duration';
  return /m/i.test(symbols) ? 'date' : 'number';
}

async function readMeanings(part: ZipEntry | undefined, reading: Reading): Promise<Meaning[]> {
  const codes = new Map<number, string>();
  const meanings: Meaning[] = [];
  let section = '';
  const open = (name: string, attributes: () => Attributes, decode: (text: string) => string): void => {
    if (['numFmts', 'cellStyleXfs', 'cellXfs', 'dxfs'].includes(name)) section = name;
    const id = Number(attributes().numFmtId);
    if (name === 'numFmt' && section === 'numFmts') codes.set(id, decode(attributes().formatCode ?? ''));
    if (name === 'xf' && section === 'cellXfs') meanings.push(meaningOf(id, codes.get(id)));
  };
  if (part) await parseXml(part, { open }, reading);
  return meanings;
}

/** Restores the characters that XML cannot hold, which a workbook writes as `_x000D_`. */
export function unescaped(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(parseInt(code, 16)));
}

async function readStrings(part: ZipEntry | undefined, reading: Reading): Promise<string[]> {
  const strings: string[] = [];
  let text = '';
  let inText = false;
  // Japanese workbooks store a pronunciation beside each text.
  let inPronunciation = false;
  const handlers = {
    open(name: string): void {
      if (name === 'si') text = '';
      if (name === 'rPh') inPronunciation = true;
      inText = name === 't' && !inPronunciation;
    },
    text(piece: string): void {
      if (inText) text += piece;
    },
    close(name: string): void {
      inText = false;
      if (name === 'rPh') inPronunciation = false;
      if (name === 'si') strings.push(unescaped(text));
      if (strings.length > LIMITS.texts) throw overLimit(reading, 'the workbook', `${LIMITS.texts} different texts`);
    },
  };
  if (part) await parseXml(part, handlers, reading);
  return strings;
}

function isTrue(flag: string | undefined): boolean {
  return flag === '1' || flag === 'true';
}

export async function openBook(entries: readonly ZipEntry[], reading: Reading): Promise<Book> {
  const parts = new Map(entries.map((entry) => [entry.name.toLowerCase(), entry]));
  const workbook = await elementsOf(parts.get('xl/workbook.xml'), reading);
  const links = (await elementsOf(parts.get('xl/_rels/workbook.xml.rels'), reading)).get('Relationship') ?? [];
  const partAt = (target = ''): ZipEntry | undefined =>
    parts.get((target.startsWith('/') ? target.slice(1) : `xl/${target}`).toLowerCase());
  const partOfType = (type: string): ZipEntry | undefined =>
    partAt(links.find(({ Type }) => Type?.endsWith(`/${type}`))?.Target ?? `${type}.xml`);
  const targets = new Map(
    links.filter(({ Type }) => Type?.endsWith('/worksheet')).map((link) => [link.Id, link.Target]),
  );
  return {
    sheets: (workbook.get('sheet') ?? []).map(({ name = '', state = 'visible', id }) => {
      const part = partAt(targets.get(id));
      if (!part && targets.has(id)) throw new Error(`the sheet "${name}" is absent`);
      return { name, isVisible: state === 'visible', part };
    }),
    strings: await readStrings(partOfType('sharedStrings'), reading),
    meanings: await readMeanings(partOfType('styles'), reading),
    from1904: workbook.get('workbookPr')?.some(({ date1904 }) => isTrue(date1904)) ?? false,
    awaitsCalculation: isTrue(workbook.get('calcPr')?.[0].fullCalcOnLoad),
  };
}
