// What the commands that set several models side by side share.
import { describeOptions, option, suggest, type OptionInfo, type Runtime } from '@tauline/core';
import { optional, refuseOptions } from '@tauline/core/internal';
import { isRecord, type Values } from './invocation';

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
export function contendersOf(lists: readonly unknown[], modelOptions: unknown = {}): Contender[] {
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
