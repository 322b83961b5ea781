// What the commands on a saved fit share: opening it, reading new rows as it read its own, and writing a result.
import { TaulineError, type Fit, type Frame, type FrameInput, type OptionInfo, type Runtime } from '@tauline/core';
import { namesInOptions } from '@tauline/core/internal';
import { streamTable, type ReadOptions, type Table } from '@tauline/io';
import { formatOfPath, readFiles, readText, writeTableFile } from '@tauline/io/node';
import type { Command } from 'commander';
import { explained, textColumns } from './columns';
import { addFlags } from './flags';
import { addSourceFlags, type Invocation, type Values } from './invocation';
import { addReadFlags, gatherOptions } from './options';
import { checkOutputs, writeInterruptibly } from './outputs';
import { rowsText } from './print';
import { leftOut, warningsAbout } from './reading';
import { expandPaths } from './shards';
import { print, printWarnings } from './terminal';

const USUAL_MISSING = ['NA', '.', '#N/A', 'NaN', 'NULL', '<NA>', '\\N'];
/** The reading flags that say what a column means. The others say how one file is laid out. */
const SAVED_READING = ['na', 'asDate', 'asCodes'] as const;

interface ResultFlags {
  readonly out?: string;
  readonly json?: boolean;
  readonly keep?: string;
}

/** A command whose first argument is a saved fit. */
export interface FitCommand {
  readonly name: string;
  readonly description: string;
  /** With `text` it takes a text after the fit. Without, it takes files of new rows. */
  readonly text?: readonly [name: string, description: string];
  readonly isTextOptional?: boolean;
  /** Whether it gives a row for each data row. Those are printed as CSV, and may keep columns of the data. */
  readonly perRow?: boolean;
  options(runtime: Runtime, fit: Fit): readonly OptionInfo[];
  run(fit: Fit, input: never, options: Values): Promise<{ rows: FrameInput; warnings: Fit['warnings'] }>;
}

/** The fit with the flags that its new rows must be read by, too. */
export function withReading(fit: Fit, reading: ReadOptions): Fit {
  const kept = SAVED_READING.flatMap((name) => (reading[name] === undefined ? [] : [[name, [reading[name]].flat()]]));
  return kept.length > 0 ? fit.with({ reading: Object.fromEntries(kept) }) : fit;
}

/** The flags given, with what the fit knows of its columns. */
function readingFor(fit: Fit, given: ReadOptions, columns: readonly string[], keep: readonly string[]): ReadOptions {
  const saved = (fit.reading ?? {}) as ReadOptions;
  const merged = (name: (typeof SAVED_READING)[number]): string[] => [given[name] ?? [], saved[name] ?? []].flat();
  const states = fit.groups?.map((group) => group.fit?.state) ?? fit.state;
  const categories =
    fit.columnTypes?.flatMap(({ name, kind }) => (kind === 'factor' ? name : [])) ?? textColumns(states);
  // Columns that are only copied keep their spelling, such as the zeros that lead an id.
  const asText = [given.asText ?? [], categories, keep.filter((name) => !columns.includes(name))].flat();
  // Reading a column as text keeps its NA, which is right only if the fit has such a level.
  const na = [...merged('na'), ...(asText.length > 0 ? USUAL_MISSING.filter((mark) => !columns.includes(mark)) : [])];
  const lists = Object.entries({ asText, na, asDate: merged('asDate'), asCodes: merged('asCodes') });
  return { ...given, ...Object.fromEntries(lists.filter(([, list]) => list.length > 0)) };
}

interface NewRows {
  readonly table: Table;
  /** The columns to copy to the result. */
  readonly kept: Frame;
  readonly used: ReadonlySet<string>;
}

export async function readNewRows(
  fit: Fit,
  paths: string[],
  options: Values,
  reading: ReadOptions,
  asked = '',
): Promise<NewRows> {
  const states = fit.groups?.map((group) => group.fit?.state) ?? fit.state;
  const columns = namesInOptions([fit.options, options, states]);
  const asSpelt = (name: string): string =>
    columns.includes(name) ? name : (columns.find((each) => each.toLowerCase() === name.toLowerCase()) ?? name);
  const keep = asked === '' ? [] : asked.split(',').map((name) => asSpelt(name.trim()));
  const table = await readFiles(paths, {
    ...readingFor(fit, reading, columns, keep),
    columns: [...columns, ...keep],
    keepOthers: true,
    skipUnreadable: true,
  });
  try {
    return { table, kept: table.frame.select(keep), used: new Set(columns) };
  } catch (error) {
    throw explained(error, table);
  }
}

function besideKept(kept: Frame, rows: FrameInput): FrameInput {
  if (kept.names.length === 0) return rows;
  const all = kept.select([]).with(rows);
  const clash = kept.names.find((name) => all.has(name));
  if (clash)
    throw new TaulineError('bad-option', `Cannot keep the column "${clash}": the result has one of that name.`);
  return kept.with(all);
}

async function writeResult(rows: FrameInput, { out, json }: ResultFlags, perRow: boolean | undefined): Promise<void> {
  if (out !== undefined) await writeInterruptibly((settings) => writeTableFile(out, rows, settings));
  else if (perRow) for await (const chunk of streamTable(rows, json ? 'json' : 'csv')) await print(chunk);
  else await print(json ? `${JSON.stringify(rows)}\n` : rowsText(rows as Values[]));
}

function addArguments(command: Command, { text, isTextOptional, perRow }: FitCommand): void {
  command.argument('<fit>', 'A file from "tauline fit --save". It comes first, since it decides the other flags.');
  if (text) command.argument(isTextOptional ? `[${text[0]}]` : `<${text[0]}>`, text[1]);
  else command.argument('<files...>', 'The new data; - is standard input.');
  const shown = perRow ? 'CSV' : 'a table';
  command
    .option(
      '--out <file>',
      `Write to a .csv, .tsv, .json, .jsonl or .arrow file. Default: ${shown} on standard output.`,
    )
    .option('--json', `Print JSON instead of ${shown}.`);
  if (perRow) command.option('--keep <column,…>', 'Columns of the data to copy to the output.');
}

export async function addFitCommand(program: Command, invocation: Invocation, definition: FitCommand): Promise<void> {
  const { name, text, perRow } = definition;
  const command = program.command(name).description(definition.description);
  addArguments(command, definition);
  if (invocation.command !== name) return;
  addSourceFlags(command);
  const readFlags = text ? {} : addReadFlags(command);
  const { subject, runtime } = invocation;
  if (subject === undefined) {
    command.action(() =>
      command.error(`Name the saved fit first: tauline ${name} FIT.json ${text ? 'TEXT' : 'FILE'}.`),
    );
    return;
  }
  const fit = runtime.load(await readText(subject));
  const infos = definition.options(fit.runtime, fit);
  const given = addFlags(command, infos, `options for a fit of the model ${fit.model}`);

  command.action(async (_fit: string, input: string | string[] | undefined, flags: ResultFlags) => {
    const paths = Array.isArray(input) ? await expandPaths(input) : [];
    const { options, reading, files } = await gatherOptions({ invocation, infos, given }, readFlags);
    if (flags.out !== undefined) formatOfPath(flags.out);
    checkOutputs({}, [flags.out], [...paths, ...files, subject]);
    const data = text ? undefined : await readNewRows(fit, paths, options, reading, flags.keep);
    const run = async (): Promise<Awaited<ReturnType<FitCommand['run']>>> =>
      definition.run(fit, (data?.table.frame ?? input) as never, options);
    const { rows, warnings } = await run().catch((error) => {
      throw data ? explained(error, data.table) : error;
    });
    if (data) printWarnings([...leftOut(data.table, data.used), ...warningsAbout(data.table, data.used)]);
    printWarnings(warnings);
    await writeResult(data ? besideKept(data.kept, rows) : rows, flags, perRow);
  });
}
