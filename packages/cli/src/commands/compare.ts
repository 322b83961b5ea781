import { describeOptions, option, suggest, TaulineError, type OptionInfo } from '@tauline/core';
import { columnName, columnsFor, levelList, optional } from '@tauline/core/internal';
import { writeAtomically } from '@tauline/io/node';
import { compare } from '@tauline/resample';
import { compareSettings } from '@tauline/resample/internal';
import type { Command } from 'commander';
import { explained } from '../columns';
import { addFlags } from '../flags';
import { addSourceFlags, isRecord, type Invocation, type OptionSources, type Values } from '../invocation';
import { addReadFlags, gatherOptions } from '../options';
import {
  addOutputFlags,
  checkOutputs,
  offerText,
  writeInterruptibly,
  writeOutputs,
  type OutputFlags,
} from '../outputs';
import { summaries } from '../print';
import { leftOut, readForFit } from '../reading';
import { withReading } from '../new-rows';
import { expandPaths } from '../shards';
import { print, printable, printWarnings } from '../terminal';
import { addWorkFlags, runWork, type WorkFlags } from '../work';

interface CompareFlags extends OutputFlags, WorkFlags {
  readonly model?: string[];
  readonly save?: string;
  readonly config?: string;
}

interface Contender {
  readonly model: string;
  readonly label: string;
  readonly options: Values;
}

/** The options that mean more in a comparison than in a fit. */
const COMMON_OPTIONS = {
  formula: option.formula,
  tau: levelList([0.05, 0.5, 0.95]).help('The quantile levels. The lowest and the highest bound the band.'),
  weights: option.weights,
  cluster: columnName().help('The column of groups that the folds keep whole.'),
  time: columnName().help('The column that orders the rows, so that each fold is predicted from its past.'),
};

const MODEL_OPTIONS: OptionInfo = {
  ...describeOptions({ modelOptions: optional(option.formula).help('') })[0],
  description: `Options for single models, as in '{"additive": {"formula": "y ~ s(x)"}}'. An entry with "model" gives that model a new name for --model.`,
  types: ['object'],
};

function refuse(message: string): never {
  throw new TaulineError('bad-option', message);
}

function contendersOf(labels: readonly string[], modelOptions: unknown = {}): Contender[] {
  if (labels.length === 0) refuse('Name the models to compare, as in --model linear,boosted,forest.');
  if (!isRecord(modelOptions) || !Object.values(modelOptions).every(isRecord))
    refuse(`--model-options needs an object of options for each model, as in '{"boosted": {"leaves": 8}}'.`);
  for (const name of Object.keys(modelOptions).filter((each) => !labels.includes(each)))
    refuse(`--model-options has "${name}", which --model does not name. ${suggest(name, labels)}`);
  return labels.map((label) => {
    const { model = label, ...options } = (Object.hasOwn(modelOptions, label) ? modelOptions[label] : {}) as Values;
    return { model: String(model), label, options };
  });
}

async function runCompare(
  given: string[],
  flags: CompareFlags,
  sources: OptionSources,
  readFlags: Values,
): Promise<void> {
  const { runtime } = sources.invocation;
  const gathered = await gatherOptions(sources, readFlags);
  const { model: configured = [], modelOptions, folds, scale, ...options } = gathered.options;
  const labels = (flags.model ?? [configured].flat()).flatMap((text) => String(text).split(','));
  const contenders = contendersOf(
    labels.map((label) => label.trim()),
    modelOptions,
  );
  const paths = await expandPaths(given);
  checkOutputs(flags, [flags.save], [...paths, ...gathered.files, ...(flags.config ? [flags.config] : [])]);
  const needs = contenders.map((own) =>
    columnsFor({ ...options, ...own.options }, runtime.describe('model', own.model)),
  );
  const columns = needs.flatMap((need) => need.columns);
  const table = await readForFit(paths, {
    ...gathered.reading,
    columns,
    keepOthers: needs.some((need) => need.keepOthers),
  });
  const readWarnings = [...table.warnings, ...leftOut(table)];
  printWarnings(readWarnings);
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
    const saved = fit && `${JSON.stringify(withReading(fit, gathered.reading))}\n`;
    if (save && saved) await writeInterruptibly((signal) => writeAtomically(save, saved, signal));
    await writeOutputs({ ...figures, charts, title, summary }, flags, warnings);
  } finally {
    const text = [`${printable(title)}\n${summary}`, ...summaries({ statistics: result.statistics, tables: {} })].join(
      '\n\n',
    );
    const offers = offerText({ ...result, rowTables: result.tables });
    await print(flags.json ? `${JSON.stringify({ ...figures, warnings })}\n` : `${text}\n${offers}`);
  }
}

export async function compareCommand(program: Command, invocation: Invocation): Promise<void> {
  const command = program
    .command('compare')
    .description('Score several models on the same held-out rows.')
    .argument('<files...>', 'The data, in any format that "tauline fit" reads.')
    .option('--model <name,…>', 'The models; "tauline models" lists them.', (text, earlier: string[] = []) => [
      ...earlier,
      text,
    ])
    .option('--save <file>', 'Fit the best model to all the rows, and save it as JSON.');
  if (invocation.command !== 'compare') return;
  const { folds, scale, seed } = compareSettings;
  const readFlags = addReadFlags(addWorkFlags(addOutputFlags(addSourceFlags(command))));
  const own = [...describeOptions({ ...COMMON_OPTIONS, folds, scale, seed }), MODEL_OPTIONS];
  // An option of any of the models is a flag too, and goes to all that take it.
  const { runtime } = invocation;
  const named = invocation.model.split(',').filter((name) => runtime.models.some((model) => model.name === name));
  const all = [
    ...own.map((info) => ({ ...info, main: true })),
    ...named.flatMap((name) => runtime.describe('model', name).map((info) => ({ ...info, main: false, aliases: [] }))),
  ];
  const infos = all.filter(({ name }, k) => all.findIndex((info) => info.name === name) === k);
  const given = addFlags(command, infos, 'options of the comparison');
  command.action((paths, flags) => runCompare(paths, flags, { invocation, infos, given }, readFlags));
}
