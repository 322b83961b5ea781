import { TaulineError, type Fit, type Prediction } from '@tauline/core';
import { streamTable } from '@tauline/io';
import { formatOfPath, readFiles, readText, writeTableFile } from '@tauline/io/node';
import type { Command } from 'commander';
import { explained, namesIn, textColumns } from '../columns';
import { addFlags } from '../flags';
import { addSourceFlags, type Invocation, type OptionSources, type Values } from '../invocation';
import { addReadFlags, gatherOptions, loadFit } from '../options';
import { checkOutputs, writeInterruptibly } from '../outputs';
import { warningsAbout } from '../reading';
import { expandPaths } from '../shards';
import { print, printWarnings } from '../terminal';

const USUAL_MISSING = ['NA', '.', '#N/A', 'NaN', 'NULL', '<NA>', '\\N'];

interface PredictFlags {
  readonly out?: string;
  readonly json?: boolean;
  readonly keep?: string;
}

async function runPredict(
  fit: Fit,
  given: string[],
  flags: PredictFlags,
  sources: OptionSources,
  readFlags: Values,
): Promise<void> {
  const { out } = flags;
  const paths = await expandPaths(given);
  const { options, reading, files } = await gatherOptions(sources, readFlags);
  if (out !== undefined) formatOfPath(out);
  checkOutputs({}, [out], [...paths, ...files, sources.invocation.subject ?? '']);
  const asked = flags.keep?.split(',').map((name) => name.trim()) ?? [];
  const states = fit.groups?.map((group) => group.fit?.state) ?? fit.state;
  const columns = namesIn([fit.options, options, states]);
  const keep = asked.map((name) =>
    columns.includes(name) ? name : (columns.find((each) => each.toLowerCase() === name.toLowerCase()) ?? name),
  );
  // Columns that are only copied keep their spelling, such as the zeros that lead an id.
  const used = new Set(columns);
  const asText = [reading.asText ?? [], textColumns(states), keep.filter((name) => !used.has(name))].flat();
  // Reading a column as text keeps its NA, which is right only if the fit has such a level.
  const na = [reading.na ?? [], USUAL_MISSING.filter((mark) => !used.has(mark))].flat();
  const table = await readFiles(paths, {
    ...reading,
    ...(asText.length > 0 && na.length > 0 ? { asText, na } : {}),
    columns: [...columns, ...keep],
    keepOthers: true,
    skipUnreadable: true,
  });
  let prediction: Prediction;
  try {
    table.frame.select(keep);
    prediction = await sources.invocation.plugins.attempt(sources.runtime, (runtime) =>
      (runtime === sources.runtime ? fit : runtime.load(fit.toJSON())).predict(table.frame, options),
    );
  } catch (error) {
    throw explained(error, table);
  }
  for (const [name, error] of table.unreadable) {
    if (used.has(name))
      printWarnings([{ code: error.code, message: `Left out the column "${name}". ${error.message}` }]);
  }
  printWarnings([...warningsAbout(table, used), ...prediction.warnings]);
  const predicted = prediction.toFrame();
  const clash = keep.find((name) => predicted.has(name));
  if (clash)
    throw new TaulineError('bad-option', `Cannot keep the column "${clash}": the prediction has one of that name.`);
  const frame = keep.length > 0 ? table.frame.select(keep).with(predicted) : predicted;
  if (out !== undefined) await writeInterruptibly((settings) => writeTableFile(out, frame, settings));
  else for await (const chunk of streamTable(frame, flags.json ? 'json' : 'csv')) await print(chunk);
}

export async function predictCommand(program: Command, invocation: Invocation): Promise<void> {
  const command = program
    .command('predict')
    .description('Predict from a saved fit.')
    .argument('<fit>', 'A file from "tauline fit --save". It comes first, since it decides the other flags.')
    .argument('<files...>', 'The new data; - is standard input.')
    .option('--out <file>', 'Write to a .csv, .tsv, .json, .jsonl or .arrow file. Default: CSV on standard output.')
    .option('--json', 'Print JSON instead of CSV.')
    .option('--keep <column,…>', 'Columns of the data to copy to the output.');
  if (invocation.command !== 'predict') return;
  const readFlags = addReadFlags(addSourceFlags(command));
  const { subject, plugins } = invocation;
  if (subject === undefined) {
    command.action(() => command.error('Name the saved fit first: tauline predict FIT.json FILE.'));
    return;
  }
  const text = await readText(subject);
  const runtime = await plugins.withModel(/"model"\s*:\s*"([^"]*)"/.exec(text)?.[1] ?? 'linear');
  const fit = await loadFit(text, runtime, plugins);
  const infos = await plugins.attempt(runtime, (each) => each.describe('prediction', fit.model));
  const given = addFlags(command, infos, `Options of predictions from the model ${fit.model}:`);
  command.action((_fit, paths, flags) =>
    runPredict(fit, paths, flags, { invocation, runtime, infos, given }, readFlags),
  );
}
