import { listSome, TaulineError, type Fit, type Frame, type Warning } from '@tauline/core';
import { columnsFor } from '@tauline/core/internal';
import type { ReadOptions } from '@tauline/io';
import { absentColumn, explained, leftOut, withReading } from '@tauline/io/internal';
import { readFiles, shardFiles } from '@tauline/io/node';
import type { Command } from 'commander';
import { addAfterFitFlags, fitOrBootstrap, withInferenceTables, type AfterFitFlags } from '../after-fit';
import { addDatabaseFlags, fitDatabase, readsDatabase, type DatabaseFlags } from '../database';
import { addFlags } from '../flags';
import { addSourceFlags, type Invocation, type OptionSources, type Values } from '../invocation';
import { addReadFlags, gatherOptions } from '../options';
import { addOutputFlags, checkOutputs, type OutputFlags } from '../output-flags';
import { offerText, writeOutputs } from '../outputs';
import { fitText } from '../print';
import { readForFit } from '../reading';
import { expandPaths, readsShards } from '../shards';
import { print, printWarnings } from '../terminal';
import { addWorkFlags, runWork, type WorkFlags } from '../work';
import { writeWhole } from '../writing';

interface FitFlags extends OutputFlags, WorkFlags, DatabaseFlags {
  readonly save?: string;
  readonly slim?: boolean;
  readonly config?: string;
  readonly after: AfterFitFlags;
}

interface Request {
  readonly paths: string[];
  readonly options: Values;
  readonly reading: ReadOptions;
  readonly flags: FitFlags;
  readonly sources: OptionSources;
}

interface Fitted {
  readonly fit: Fit;
  readonly readWarnings: readonly Warning[];
  /** Absent if the model read the files itself. */
  readonly data?: Frame;
}

function refuseRowWork(flags: FitFlags): void {
  if (flags.after.bootstrap !== undefined || flags.after.margins !== undefined) {
    const cure = 'Use the model\'s own --inference, and "tauline margins" on the saved fit.';
    throw new TaulineError('bad-option', `--bootstrap and --margins need all the rows in one place. ${cure}`);
  }
}

async function fitStored({ options, flags, sources }: Request): Promise<Fitted> {
  refuseRowWork(flags);
  const fit = await runWork(flags, (run) => fitDatabase(sources.invocation, flags, { ...options, ...run }));
  return { fit, readWarnings: [] };
}

async function fitShards({ paths: files, options, reading, flags, sources }: Request): Promise<Fitted> {
  const { model, runtime } = sources.invocation;
  refuseRowWork(flags);
  const fit = await runWork(flags, (run) =>
    runtime.use(shardFiles).fit(model, [], { ...options, files, reading, ...run }),
  );
  return { fit, readWarnings: [] };
}

async function fitJoined({ paths, options, reading, flags, sources }: Request): Promise<Fitted> {
  const { model, runtime } = sources.invocation;
  const needs = columnsFor(options, sources.infos);
  let table = await readForFit(paths, { ...reading, ...needs });
  const fitTable = (): Promise<Fit> =>
    runWork(flags, (run) => fitOrBootstrap(runtime, model, table.frame, { ...options, ...run }, flags.after));
  let fit: Fit;
  try {
    fit = await fitTable().catch(async (error) => {
      // A model may read a column that no option names.
      const name = absentColumn(error);
      if (name === undefined || needs.keepOthers || !table.header.includes(name) || paths.includes('-')) throw error;
      table = await readFiles(paths, { ...reading, ...needs, keepOthers: true, skipUnreadable: true });
      return fitTable();
    });
  } catch (error) {
    throw explained(error, table);
  } finally {
    printWarnings(table.warnings);
  }
  const unused = leftOut(table);
  printWarnings(unused);
  return { fit, readWarnings: [...table.warnings, ...unused], data: table.frame };
}

async function runFit(given: string[], flags: FitFlags, sources: OptionSources, readFlags: Values): Promise<void> {
  const { model } = sources.invocation;
  const { options, reading, files } = await gatherOptions(sources, readFlags);
  if (flags.slim && flags.save === undefined) throw new TaulineError('bad-option', '--slim needs --save FILE.');
  const stored = readsDatabase(given, reading, flags);
  const sharded = readsShards(given, options, sources.infos, flags);
  const paths = sharded && flags.redis !== undefined ? given : await expandPaths(given);
  checkOutputs(flags, [flags.save], [...paths, ...files, ...(flags.config ? [flags.config] : [])]);
  const fitFiles = sharded ? fitShards : fitJoined;
  const fitted = await (stored ? fitStored : fitFiles)({ paths, options, reading, flags, sources });
  let fit = withReading(fitted.fit, reading);
  const warnings = [...fitted.readWarnings, ...fit.warnings];
  printWarnings(fit.warnings);
  try {
    const { save } = flags;
    const saved = flags.slim ? fit.slim() : fit;
    if (save) await writeWhole(save, `${JSON.stringify(saved)}\n`);
    const [withTables, further] = withInferenceTables(fit, fitted.data, flags.after);
    fit = withTables;
    warnings.push(...further);
    printWarnings(further);
    await writeOutputs(fit, flags, warnings, stored ? flags.from : listSome(paths).replace(/^-$/, 'standard input'));
  } finally {
    // A long fit is not lost to a mistake in an output.
    const { rowsUsed, rowsDropped, seed, coefficients, statistics, tables } = fit;
    const json = { model, rowsUsed, rowsDropped, seed, coefficients, statistics, warnings, tables };
    await print(flags.json ? `${JSON.stringify(json)}\n` : fitText(fit, flags) + offerText(fit));
  }
}

export async function fitCommand(program: Command, invocation: Invocation): Promise<void> {
  const command = program
    .command('fit')
    .description('Fit a model to a table.')
    .argument(
      '[files...]',
      'CSV, TSV, JSON, JSON Lines, xlsx, Parquet, Arrow, Stata, SPSS, SAS or R files; - is standard input.',
    )
    .option('--model <name>', 'The model; "tauline models" lists them. Default: linear.')
    .option('--save <file>', 'Save the fit as JSON, for "tauline predict".')
    .option('--slim', 'With --save, save only what prediction needs.');
  if (invocation.command !== 'fit') return;
  const readFlags = addReadFlags(addWorkFlags(addOutputFlags(addDatabaseFlags(addSourceFlags(command)))));
  const { runtime } = invocation;
  const infos = runtime.describe('model', invocation.model);
  const given = addFlags(command, infos, `options of the model ${invocation.model}`);
  const after = addAfterFitFlags(command);
  command.action((paths, flags) => runFit(paths, { ...flags, after }, { invocation, infos, given }, readFlags));
}
