import { describeOptions, type Frame } from '@tauline/core';
import { explained } from '@tauline/io/internal';
import { backtest, type Backtest } from '@tauline/resample';
import { backtestCommon, backtestSettings } from '@tauline/resample/internal';
import type { Command } from 'commander';
import { MODEL_OPTIONS, readContest, withModelOptions, type ContestFlags } from '../contenders';
import { addFlags } from '../flags';
import { addSourceFlags, type Invocation, type OptionSources, type Values } from '../invocation';
import { addReadFlags } from '../options';
import { addOutputFlags, append, type OutputFlags } from '../output-flags';
import { offerText, writeOutputs } from '../outputs';
import { summaries } from '../print';
import { print, printable, printWarnings } from '../terminal';
import { addWorkFlags, runWork } from '../work';

const SHOWN_HORIZONS = 6;

/** The first horizon and a few more at even distances, up to the last. */
function someHorizons(table: Frame): Frame {
  const horizons = table.numbers('horizon');
  const last = horizons[horizons.length - 1];
  const stride = Math.ceil(last / SHOWN_HORIZONS);
  return table.take([...horizons.keys()].filter((row) => horizons[row] === 1 || (last - horizons[row]) % stride === 0));
}

/** The tables that are too long for the screen are cut, or only offered. */
function backtestText(result: Backtest, heading: string, flags: OutputFlags): string {
  const { levels, horizons, choices, ...tests } = result.tables;
  const { statistics } = result;
  const byHorizon = horizons.rowCount > statistics.length && { horizons: someHorizons(horizons) };
  const text = [printable(heading), ...summaries({ statistics, tables: { ...byHorizon, ...tests, choices } }, flags)];
  const offered = { horizons, levels, forecasts: levels };
  return `${text.join('\n\n')}\n${offerText({ ...result, rowTables: offered })}`;
}

async function runBacktest(
  given: string[],
  flags: ContestFlags,
  sources: OptionSources,
  readFlags: Values,
): Promise<void> {
  const { runtime } = sources.invocation;
  const { contenders, options, table, readWarnings } = await readContest(given, flags, sources, readFlags, {
    usualModels: ['forecast'],
    infosOf: () => sources.infos,
  });
  const result = await runWork(flags, (run) =>
    backtest(runtime, contenders, table.frame, { ...options, ...run }),
  ).catch((error) => Promise.reject(explained(error, table)));
  printWarnings(result.warnings);
  const { statistics, level, tables, seed } = result;
  const warnings = [...readWarnings, ...result.warnings];
  const title = `Backtest of ${options.formula}`;
  const promise = level === null ? '' : ` The band should cover ${level}.`;
  const summary = `The skill is the share of the naive loss that a model saves.${promise}`;
  try {
    await writeOutputs({ ...result, title, summary }, flags, warnings);
  } finally {
    const json = { statistics, level, tables, seed, warnings };
    await print(flags.json ? `${JSON.stringify(json)}\n` : backtestText(result, `${title}. ${summary}`, flags));
  }
}

export async function backtestCommand(program: Command, invocation: Invocation): Promise<void> {
  const command = program
    .command('backtest')
    .description('Score forecasts from rolling origins, beside a seasonal naive baseline.')
    .argument('<files...>', 'The series, in any format that "tauline fit" reads.')
    .option('--model <name,…>', 'The models: caviar, or any quantile model as the base. Default: forecast.', append);
  if (invocation.command !== 'backtest') return;
  const readFlags = addReadFlags(addWorkFlags(addOutputFlags(addSourceFlags(command))));
  const { formula, tau, time, horizon } = backtestCommon;
  const own = [...describeOptions({ formula, tau, time, horizon, ...backtestSettings }), MODEL_OPTIONS];
  // The linear base has no options that bear on a forecast.
  const models = invocation.model.split(',').filter((name) => name !== 'linear');
  const infos = withModelOptions(own, invocation.runtime, ['forecast', ...models]);
  const given = addFlags(command, infos, 'options of the backtest');
  command.action((paths, flags) => runBacktest(paths, flags, { invocation, infos, given }, readFlags));
}
