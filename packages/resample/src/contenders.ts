// The list of models that a comparison or a backtest sets side by side.
import { refuseOption, suggest, TaulineError } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import type { Options } from './refit';

/** A model by its name, or with options of its own and a label that tells it from another of that name. */
export type Contender = string | { readonly model: string; readonly label?: string; readonly options?: Options };

export interface Entry {
  readonly model: string;
  readonly label: string;
  readonly options: Options;
}

/**
 * Each contender in full.
 * @param alike the options that cannot differ between the models
 * @param purpose what is to be done with them, for a refusal
 */
export function readContenders(contenders: readonly Contender[], alike: readonly string[], purpose: string): Entry[] {
  if (!Array.isArray(contenders) || contenders.length === 0) refuseOptions(`Give a list of the models to ${purpose}.`);
  const entries = contenders.map((contender: Contender): Entry => {
    const { model, label = model, options = {} } = typeof contender === 'string' ? { model: contender } : contender;
    for (const name of alike.filter((each) => each in options))
      refuseOption(name, `must be the same for all the models, so it cannot be given to "${label}" alone`);
    return { model, label, options };
  });
  const twice = entries.find(({ label }, k) => entries.findIndex((other) => other.label === label) < k);
  if (twice) refuseOptions(`"${twice.label}" is given twice. Give each model a label of its own.`);
  return entries;
}

/** Refuses a common option that no model takes. */
export function requireTaken(names: readonly string[], known: ReadonlySet<string>): void {
  const stray = names.find((name) => !known.has(name));
  if (stray !== undefined)
    throw new TaulineError(
      'unknown-option',
      `None of the models has an option "${stray}". ${suggest(stray, [...known])}`,
    );
}
