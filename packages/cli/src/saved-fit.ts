// What the commands on a saved fit share: opening it, running on new rows or a text, and writing a result.
import { Frame, TaulineError } from '@tauline/core';
import type { Fit, FrameInput, OptionInfo, Runtime, Warning } from '@tauline/core';
import { readsOtherRows } from '@tauline/core/internal';
import { streamTable, type ReadOptions } from '@tauline/io';
import { explained } from '@tauline/io/internal';
import { formatOfPath, readFiles, readFilesInBatches, readText, writeTableFile } from '@tauline/io/node';
import { plainTable } from '@tauline/plot/internal';
import type { Command } from 'commander';
import { addFlags } from './flags';
import { addSourceFlags, type Invocation, type Values } from './invocation';
import { newRowReader, readingWarnings, readNewRows } from './new-rows';
import { addReadFlags, gatherOptions } from './options';
import { checkOutputs } from './output-flags';
import { rowsText } from './print';
import { expandPaths } from './shards';
import { addStyleFlags, refuseIdleStyle, type StyleFlags } from './style-flags';
import { checkTablePath, DATA_ENDINGS, isDocument, TABLE_ENDINGS, writeTableTo } from './table-files';
import { afterRows, WarningTally } from './tally';
import { print, printWarnings } from './terminal';
import { writeInterruptibly } from './writing';

interface ResultFlags extends StyleFlags {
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

function besideKept(kept: Frame, rows: FrameInput): Frame {
  if (kept.names.length === 0) return Frame.from(rows);
  const all = kept.select([]).with(rows);
  const clash = kept.names.find((name) => all.has(name));
  if (clash)
    throw new TaulineError('bad-option', `Cannot keep the column "${clash}": the result has one of that name.`);
  return kept.with(all);
}

interface Request {
  readonly fit: Fit;
  readonly definition: FitCommand;
  readonly options: Values;
  readonly reading: ReadOptions;
  readonly flags: ResultFlags;
}

/** The results of a command that gives one for each row, batch by batch, so that a file may have any length. */
async function* rowResults(
  paths: string[],
  { fit, definition, options, reading, flags }: Request,
): AsyncGenerator<Frame> {
  const { settings, open } = newRowReader(fit, options, reading, flags.keep);
  const tables = readsOtherRows(fit) ? [await readFiles(paths, settings)] : readFilesInBatches(paths, settings);
  const tally = new WarningTally();
  let ofReading: Warning[] = [];
  let rowsBefore = 0;
  for await (const table of tables) {
    const data = open(table);
    const { rowCount } = table.frame;
    const { rows, warnings } = await definition.run(fit, table.frame as never, options).catch((error) => {
      if (error instanceof TaulineError) error.message = afterRows(error.message, rowsBefore, rowCount);
      throw explained(error, table);
    });
    ofReading = readingWarnings(data);
    tally.add(warnings, rowsBefore, rowCount);
    rowsBefore += rowCount;
    yield besideKept(data.kept, rows);
  }
  printWarnings([...ofReading, ...tally.warnings]);
}

async function writeRowResults(paths: string[], request: Request): Promise<void> {
  const { out, json } = request.flags;
  const results = rowResults(paths, request);
  if (out !== undefined) await writeInterruptibly((settings) => writeTableFile(out, results, settings));
  else for await (const chunk of streamTable(results, json ? 'json' : 'csv')) await print(chunk);
}

/** @param input a text, or the paths of new rows */
async function writeSummary(
  input: string | string[] | undefined,
  { fit, definition, options, reading, flags }: Request,
): Promise<void> {
  const data = Array.isArray(input) ? await readNewRows(fit, input, options, reading) : undefined;
  const { rows, warnings } = await definition
    .run(fit, (data?.table.frame ?? input) as never, options)
    .catch((error) => {
      throw data ? explained(error, data.table) : error;
    });
  printWarnings([...(data ? readingWarnings(data) : []), ...warnings]);
  const { out, json } = flags;
  const table = { data: () => rows, forReader: () => plainTable(rows, flags.pageStyle?.table) };
  if (out !== undefined) await writeInterruptibly((settings) => writeTableTo(out, table, settings));
  else await print(`${json ? JSON.stringify(rows) : rowsText(rows as Values[], flags.pageStyle?.table)}\n`);
}

function addArguments(command: Command, { text, isTextOptional, perRow }: FitCommand): void {
  command.argument('<fit>', 'A file from "tauline fit --save". It comes first, since it decides the other flags.');
  if (text) command.argument(isTextOptional ? `[${text[0]}]` : `<${text[0]}>`, text[1]);
  else command.argument('<files...>', 'The new data; - is standard input.');
  const shown = perRow ? 'CSV' : 'a table';
  command
    .option(
      '--out <file>',
      `Write to a ${perRow ? `${DATA_ENDINGS} file` : TABLE_ENDINGS}. Default: ${shown} on standard output.`,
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
  if (!perRow) addStyleFlags(command, { charts: false, coefficients: false });

  command.action(async (_fit: string, input: string | string[] | undefined, flags: ResultFlags) => {
    const paths = Array.isArray(input) ? await expandPaths(input) : [];
    const { options, reading, files } = await gatherOptions({ invocation, infos, given }, readFlags);
    if (flags.out !== undefined) (perRow ? formatOfPath : checkTablePath)(flags.out);
    refuseIdleStyle(flags, { document: isDocument(flags.out), screen: flags.out === undefined && !flags.json });
    checkOutputs({}, [flags.out], [...paths, ...files, subject]);
    const request = { fit, definition, options, reading, flags };
    if (perRow) await writeRowResults(paths, request);
    else await writeSummary(text ? input : paths, request);
  });
}
