import { describeOptions, option } from '@tauline/core';
import { columnName, levelList } from '@tauline/core/internal';
import { explained, withReading } from '@tauline/io/internal';
import { compare } from '@tauline/resample';
import { compareSettings } from '@tauline/resample/internal';
import type { Command } from 'commander';
import { MODEL_OPTIONS, readContest, withModelOptions, type ContestFlags } from '../contenders';
import { addFlags } from '../flags';
import { addSourceFlags, type Invocation, type OptionSources, type Values } from '../invocation';
import { addReadFlags } from '../options';
import { addOutputFlags, append } from '../output-flags';
import { offerText, writeOutputs } from '../outputs';
import { summaries } from '../print';
import { print, printable, printWarnings } from '../terminal';
import { addWorkFlags, runWork } from '../work';
import { writeWhole } from '../writing';

/** The options that mean more in a comparison than in a fit. */
const COMMON_OPTIONS = {
  formula: option.formula,
  tau: levelList([0.05, 0.5, 0.95]).help('The quantile levels. The lowest and the highest bound the band.'),
  weights: option.weights,
  cluster: columnName().help('The column of groups that the folds keep whole.'),
  time: columnName().help('The column that orders the rows, so that each fold is predicted from its past.'),
};

async function runCompare(
  given: string[],
  flags: ContestFlags,
  sources: OptionSources,
  readFlags: Values,
): Promise<void> {
  const { runtime } = sources.invocation;
  const {
    contenders,
    options: all,
    reading,
    table,
    readWarnings,
  } = await readContest(given, flags, sources, readFlags, {
    usualModels: [],
    infosOf: (model) => runtime.describe('model', model),
  });
  const { folds, scale, ...options } = all;
  const settings = { folds, scale, fitBest: flags.save !== undefined } as Parameters<typeof compare>[4];
  const result = await runWork(flags, (run) =>
    compare(runtime, contenders, table.frame, options, { ...settings, ...run }),
  ).catch((error) => Promise.reject(explained(error, table)));
  const { fit, charts, ...figures } = result;
  const later = [...result.warnings, ...(fit?.warnings ?? [])];
  const warnings = [...readWarnings, ...later];
  printWarnings(later);
  const promise = result.level === null ? '' : ` The band should cover ${result.level}.`;
  const title = `Best model: ${result.best}`;
  const summary = `Rows: ${result.rowsUsed} scored, ${result.rowsDropped} not. Seed: ${result.seed}.${promise}`;
  try {
    const { save } = flags;
    const saved = fit && `${JSON.stringify(withReading(fit, reading))}\n`;
    if (save && saved) await writeWhole(save, saved);
    await writeOutputs({ ...figures, charts, title, summary }, flags, warnings);
  } finally {
    const text = [
      `${printable(title)}\n${summary}`,
      ...summaries({ statistics: result.statistics, tables: {} }, flags),
    ].join('\n\n');
    const offers = offerText({ ...result, rowTables: result.tables });
    await print(flags.json ? `${JSON.stringify({ ...figures, warnings })}\n` : `${text}\n${offers}`);
  }
}

export async function compareCommand(program: Command, invocation: Invocation): Promise<void> {
  const command = program
    .command('compare')
    .description('Score several models on the same held-out rows.')
    .argument('<files...>', 'The data, in any format that "tauline fit" reads.')
    .option('--model <name,…>', 'The models; "tauline models" lists them.', append)
    .option('--save <file>', 'Fit the best model to all the rows, and save it as JSON.');
  if (invocation.command !== 'compare') return;
  const { folds, scale, seed } = compareSettings;
  const readFlags = addReadFlags(addWorkFlags(addOutputFlags(addSourceFlags(command))));
  const own = [...describeOptions({ ...COMMON_OPTIONS, folds, scale, seed }), MODEL_OPTIONS];
  const infos = withModelOptions(own, invocation.runtime, invocation.model.split(','));
  const given = addFlags(command, infos, 'options of the comparison');
  command.action((paths, flags) => runCompare(paths, flags, { invocation, infos, given }, readFlags));
}
