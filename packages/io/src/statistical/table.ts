import { listSome, suggest, TaulineError, type Column, type Frame } from '@tauline/core';
import { buildFrame, chooseColumns, type ChosenColumn } from '../cells/columns';
import { refusal, shown, type Reading } from '../options';
import { checkCellCount, checkColumnCount } from './limits';

/** The table that the `sheet` option names, in a file that may hold several. None of them is the obvious default. */
export function chooseTable<Table extends { name: string }>(tables: readonly Table[], reading: Reading): Table {
  const names = tables.map(({ name }) => name);
  if (reading.sheet === undefined) {
    if (tables.length === 1) return tables[0];
    const problem = `it holds ${tables.length} tables: ${listSome(names.map(shown), 24)}.`;
    throw refusal(reading, 'several-tables', `${problem} Choose one, as with --sheet ${shown(names[0])}.`);
  }
  const wanted = String(reading.sheet);
  const found =
    tables.find(({ name }) => name === wanted) ??
    tables.find(({ name }) => name.toLowerCase() === wanted.toLowerCase()) ??
    tables[Number(wanted) - 1];
  if (found) return found;
  throw refusal(reading, 'unknown-sheet', `it has no table ${shown(wanted)}. ${suggest(wanted, names)}`);
}

/** The columns to decode, once the options and the limits allow it. */
export function chooseVariables(names: readonly string[], rowCount: number, reading: Reading): ChosenColumn[] {
  checkColumnCount(names.length, reading);
  const absent = reading.asCodes?.find((asked) => !names.some((name) => name.toLowerCase() === asked.toLowerCase()));
  if (absent !== undefined && !reading.skipUnreadable) {
    const message = `There is no column "${absent}" in ${reading.source}. ${suggest(absent, names)}`;
    throw new TaulineError('unknown-column', message);
  }
  const chosen = chooseColumns(names, reading);
  checkCellCount(rowCount * chosen.length, reading);
  return chosen;
}

/** A frame of the columns that `make` gives, as categories where the user asked for that. */
export function assemble(
  chosen: readonly ChosenColumn[],
  reading: Reading,
  make: (column: ChosenColumn) => Column,
): Frame {
  const frame = buildFrame(chosen, reading, make);
  const texts = chosen.filter(({ name, asText }) => asText && frame.has(name));
  return texts.length === 0 ? frame : frame.with(new Map(texts.map(({ name }) => [name, frame.factor(name)])));
}
