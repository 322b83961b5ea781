// The files that are open. Each has its own reading options, and keeps the form as it was left.
import { computed, signal } from '@preact/signals';
import type { Dataset, Entries } from '../jobs';
import { partsOf } from '../logic/formula';
import { faultyOption, listItems, parseSettings, type Fault } from '../logic/settings';
import { countOf, labelOf } from '../logic/words';
import type { ColumnSummary, DataSummary } from '../services';
import { methods, readingOptions } from './catalogue';
import { ask } from './engine';
import { EMPTY_SETUP, setup, type Setup } from './setup';
import { complain, say, view } from './view';

export interface OpenFile {
  readonly data: Dataset;
  readonly isExample: boolean;
  /** The reading options as they were typed. */
  readonly reading: Entries;
  readonly setup: Setup;
  /** Both are absent while the file is being read. */
  readonly summary?: DataSummary;
  readonly fault?: Fault;
}

export const files = signal<ReadonlyMap<number, OpenFile>>(new Map());
const chosenId = signal(0);
export const chosenFile = computed(() => files.value.get(chosenId.value));
export const columns = computed(() => chosenFile.value?.summary?.columns ?? []);

let lastId = 0;

export function fileLabel({ data, isExample }: OpenFile): string {
  return isExample ? `${data.name} (example)` : data.name;
}

export function readingFieldId(name: string): string {
  return `reading-${name}`;
}

function update(fileId: number, changes: Partial<OpenFile>): void {
  files.value = new Map(files.value).set(fileId, { ...(files.value.get(fileId) as OpenFile), ...changes });
}

export function chooseFile(fileId: number): void {
  if (chosenFile.value) update(chosenId.value, { setup: setup.value });
  chosenId.value = fileId;
  setup.value = chosenFile.value?.setup ?? EMPTY_SETUP;
}

/** Reads a file as its options now say. */
export async function readFile(fileId: number, reading: Entries): Promise<void> {
  const { data: earlier } = files.value.get(fileId) as OpenFile;
  const id = ++lastId;
  const isLatest = (): boolean => files.value.get(fileId)?.data.id === id;
  // The columns stay on show meanwhile, so that the control which was changed keeps the focus.
  update(fileId, { reading, data: { ...earlier, id }, fault: undefined });
  try {
    const data = { ...earlier, id, reading: parseSettings(readingOptions, reading) };
    update(fileId, { data });
    const summary = await ask(`Reading ${data.name}`).inspect(data);
    if (!isLatest()) return;
    update(fileId, { summary });
    say(`${data.name} has ${countOf(summary.rowCount, 'row')} and ${countOf(summary.columns.length, 'column')}.`);
  } catch (error) {
    if (!isLatest()) return;
    const option = faultyOption(error as Fault, readingOptions, reading);
    update(fileId, { summary: undefined, fault: error as Fault });
    complain(error as Fault, option && fileId === chosenId.value ? readingFieldId(option) : undefined);
  }
}

/** Adds a file, or a new version of one that has the same name, and gives its id. It is not yet read. */
export function addFile(name: string, contents: Blob, isExample = false): number {
  const known = [...files.value.values()].find((file) => file.data.name === name && file.isExample === isExample);
  const fileId = known?.data.fileId ?? ++lastId;
  const data = { id: ++lastId, fileId, name, contents, reading: [] };
  update(fileId, { isExample, reading: {}, setup: EMPTY_SETUP, ...known, data, summary: undefined });
  return fileId;
}

/** The names of the columns that an entry of the form refers to. */
function columnsIn(slot: string, text: string): string[] {
  const info = [...methods.values()].flatMap(({ options }) => options).find(({ name }) => name === slot);
  if (info?.role === 'column') return info.list ? listItems(text) : [text];
  if (info?.role !== 'formula' && slot !== 'subset') return [];
  const parts = partsOf(slot === 'subset' ? `~ (${text})` : text);
  return [parts?.response, parts?.event, ...(parts?.terms ?? [])].flatMap((term) => term?.columns ?? []);
}

/** Empties the fields that name columns which a new file lacks, and says which. */
function dropAbsentColumns(earlier: readonly ColumnSummary[]): string[] {
  const lost = new Set(earlier.map(({ name }) => name));
  for (const { name } of columns.value) lost.delete(name);
  const fits = ([slot, text]: [string, string]): boolean => !columnsIn(slot, text).some((name) => lost.has(name));
  const all = Object.entries(setup.value.typed).filter(([, text]) => text !== '');
  setup.value = { ...setup.value, typed: Object.fromEntries(all.filter(fits)) };
  return all.filter((entry) => !fits(entry)).map(([slot]) => labelOf(slot));
}

/** A copy in memory, since a browser cannot read a file that has changed on the disk since it was chosen. */
export async function copyOf(file: File): Promise<Blob> {
  try {
    return new Blob([await file.arrayBuffer()]);
  } catch {
    throw new Error(`${file.name} could not be opened. It may be a folder, or too large for this browser.`);
  }
}

/** Makes a file the data of the form. A new one starts from the form as it stands. */
export async function openData(name: string, contents: Blob): Promise<void> {
  const before = files.value;
  const fileId = addFile(name, contents);
  const isNew = !before.has(fileId);
  const { method, typed } = setup.value;
  const wasExample = chosenFile.value?.isExample;
  const earlierColumns = columns.value;
  if (isNew) update(fileId, { setup: { method, typed: wasExample ? { tau: typed.tau ?? '' } : typed } });
  chooseFile(fileId);
  view.value = 'data';
  await readFile(fileId, chosenFile.value?.reading ?? {});
  const summary = chosenId.value === fileId && chosenFile.value?.summary;
  const emptied = isNew && summary ? dropAbsentColumns(earlierColumns) : [];
  if (emptied.length > 0) say(`${name} has other columns, so these were emptied for it: ${emptied.join(', ')}.`);
}
