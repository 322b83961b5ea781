// Correcting a column's type, through the reading options of its file.
import { listItems, listText } from '../logic/settings';
import type { ColumnSummary } from '../services';
import { files, readFile, type OpenFile } from './files';
import { notice, say } from './view';

type ColumnType = ColumnSummary['type'];

export const TYPE_LABELS: Readonly<Record<ColumnType, string>> = {
  number: 'Number',
  category: 'Category',
  date: 'Date',
  boolean: 'Yes or no',
  unreadable: 'Unreadable',
};

const OPTION_FOR: Partial<Record<ColumnType, string>> = { category: 'asText', date: 'asDate' };

/** The words that keep a column from being numbers. Of an unreadable one, only the first is known. */
function wordsInTheWay({ strayWords = [], reason = '' }: ColumnSummary): readonly string[] {
  const quoted = /--na ("(?:[^"\\]|\\.)*")/.exec(reason)?.[1];
  return quoted ? [JSON.parse(quoted) as string] : strayWords;
}

/** The types to offer. Each stays on offer after a change, so that the change can be undone. */
export function typesFor(column: ColumnSummary, { reading }: OpenFile): ColumnType[] {
  const isForced = Object.values(OPTION_FOR).some((option) => listItems(reading[option]).includes(column.name));
  const mayBeNumbers = isForced || column.type === 'number' || column.strayWords || wordsInTheWay(column).length > 0;
  const offered: ColumnType[] = mayBeNumbers ? ['number', 'category', 'date'] : ['category'];
  if (isForced) offered.push('boolean');
  return offered.includes(column.type) ? offered : [column.type, ...offered];
}

export async function correctType(file: OpenFile, column: ColumnSummary, type: ColumnType): Promise<void> {
  const reading = { ...file.reading };
  for (const option of Object.values(OPTION_FOR)) {
    const others = listItems(reading[option]).filter((name) => name !== column.name);
    reading[option] = listText(option === OPTION_FOR[type] ? [...others, column.name] : others);
  }
  const words = type === 'number' ? wordsInTheWay(column) : [];
  if (words.length > 0) reading.na = listText([...new Set([...listItems(reading.na), ...words])]);
  const { fileId } = file.data;
  await readFile(fileId, reading);
  const now = files.value.get(fileId)?.summary?.columns.find(({ name }) => name === column.name);
  if (!now || notice.value.isError) return;
  const sentences = [
    now.type === type
      ? `${column.name} is now read as: ${TYPE_LABELS[type]}.`
      : `${column.name} could not be read as: ${TYPE_LABELS[type]}.`,
    words.length > 0 && `Now missing in every column of this file: ${words.map((word) => `"${word}"`).join(', ')}.`,
    (now.missing ?? 0) < (column.missing ?? 0) &&
      'Words such as NA became categories. List them under “Missing values” if they are not.',
  ];
  say(sentences.filter(Boolean).join(' '));
}
