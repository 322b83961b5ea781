// What the commands that set several models side by side share.
import { describeOptions, option, suggest, type Warning, type OptionInfo, type Runtime } from '@tauline/core';
import { columnsFor, optional, refuseOptions } from '@tauline/core/internal';
import type { ReadOptions, Table } from '@tauline/io';
import { leftOut } from '@tauline/io/internal';
import { isRecord, type OptionSources, type Values } from './invocation';
import { gatherOptions } from './options';
import { checkOutputs, type OutputFlags } from './output-flags';
import { readForFit } from './reading';
import { expandPaths } from './shards';
import { printWarnings } from './terminal';
import type { WorkFlags } from './work';

interface Contender {
  readonly model: string;
  readonly label: string;
  readonly options: Values;
}

export const MODEL_OPTIONS: OptionInfo = {
  ...describeOptions({ modelOptions: optional(option.formula).help('') })[0],
  description: `Options for single models, as in '{"additive": {"formula": "y ~ s(x)"}}'. An entry with "model" gives that model a new name for --model.`,
  types: ['object'],
};

/** @param lists each is one label, or several with commas between */
function contendersOf(lists: readonly unknown[], modelOptions: unknown = {}): Contender[] {
  const labels = lists.flatMap((text) => String(text).split(',')).map((label) => label.trim());
  if (labels.length === 0) refuseOptions('Name the models to compare, as in --model linear,boosted,forest.');
  if (!isRecord(modelOptions) || !Object.values(modelOptions).every(isRecord))
    refuseOptions(`--model-options needs an object of options for each model, as in '{"boosted": {"leaves": 8}}'.`);
  for (const name of Object.keys(modelOptions).filter((each) => !labels.includes(each)))
    refuseOptions(`--model-options has "${name}", which --model does not name. ${suggest(name, labels)}`);
  return labels.map((label) => {
    const { model = label, ...options } = (Object.hasOwn(modelOptions, label) ? modelOptions[label] : {}) as Values;
    return { model: String(model), label, options };
  });
}

interface Contest {
  readonly contenders: Contender[];
  /** Those of the command itself, and those that the models share. */
  readonly options: Values;
  readonly reading: ReadOptions;
  readonly table: Table;
  /** They have been printed. */
  readonly readWarnings: Warning[];
}

export interface ContestFlags extends OutputFlags, WorkFlags {
  readonly model?: string[];
  readonly save?: string;
  readonly config?: string;
}

/** What differs between the commands. */
interface Rules {
  /** The models if none is named. */
  readonly usualModels: readonly string[];
  /** The options that may name a model's columns. */
  infosOf(model: string): readonly OptionInfo[];
}

/** Reads the models, checks the outputs, and then reads the columns that any of the models needs. */
export async function readContest(
  given: string[],
  flags: ContestFlags,
  sources: OptionSources,
  readFlags: Values,
  { usualModels, infosOf }: Rules,
): Promise<Contest> {
  const { options: all, reading, files } = await gatherOptions(sources, readFlags);
  const { model: configured = usualModels, modelOptions, ...options } = all;
  const contenders = contendersOf(flags.model ?? [configured].flat(), modelOptions);
  const paths = await expandPaths(given);
  checkOutputs(flags, [flags.save], [...paths, ...files, ...(flags.config ? [flags.config] : [])]);
  const needs = contenders.map((own) => columnsFor({ ...options, ...own.options }, infosOf(own.model)));
  const columns = needs.flatMap((need) => need.columns);
  const table = await readForFit(paths, { ...reading, columns, keepOthers: needs.some((need) => need.keepOthers) });
  const readWarnings = [...table.warnings, ...leftOut(table)];
  printWarnings(readWarnings);
  return { contenders, options, reading, table, readWarnings };
}

/** A command's own options, which are its main ones, and then each option that one of the models takes. */
export function withModelOptions(
  own: readonly OptionInfo[],
  runtime: Runtime,
  models: readonly string[],
): OptionInfo[] {
  const named = models.filter((name) => runtime.hasModel(name));
  const all = [
    ...own.map((info) => ({ ...info, main: true })),
    ...named.flatMap((name) => runtime.describe('model', name).map((info) => ({ ...info, main: false, aliases: [] }))),
  ];
  return all.filter(({ name }, k) => all.findIndex((info) => info.name === name) === k);
}
