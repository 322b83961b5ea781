import { dirname, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { TaulineError, type OptionInfo, type Runtime } from '@tauline/core';
import { readText } from '@tauline/io/node';
import type { Command } from 'commander';
import { openRuntime } from './plugins';

export type Values = Record<string, unknown>;

/** What must be known before the command line can be parsed, since it decides which flags there are. */
export interface Invocation {
  readonly command: string | undefined;
  /** The word after the command, unless it is a flag. */
  readonly subject: string | undefined;
  readonly model: string;
  readonly runtime: Runtime;
  /** The options in the `--config` file, and the folder that its paths start from. */
  readonly config: { readonly values: Values; readonly folder: string };
}

/** One command. It adds itself to the program, with the flags of the model if it is the command being run. */
export type CommandDefinition = (program: Command, invocation: Invocation) => void | Promise<void>;

export function isRecord(value: unknown): value is Values {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

async function readConfig(path: string): Promise<Values> {
  const text = await readText(path);
  let values: unknown;
  try {
    values = JSON.parse(text);
  } catch (error) {
    throw new TaulineError('bad-config', `"${path}" is not valid JSON: ${(error as Error).message}`);
  }
  if (isRecord(values)) return values;
  throw new TaulineError('bad-config', `"${path}" must hold an object of options, such as {"formula": "y ~ x"}.`);
}

export async function readInvocation(args: readonly string[]): Promise<Invocation> {
  const text = { type: 'string' } as const;
  const options = { model: text, config: text, plugin: { ...text, multiple: true } } as const;
  const { values: early } = parseArgs({ args: [...args], options, strict: false });
  const path = typeof early.config === 'string' ? early.config : undefined;
  const values = path === undefined ? {} : await readConfig(path);
  const [command, subject] = args[0] === 'help' ? args.slice(1) : args;
  // For `fit`, the file may name the model too.
  const { model, ...rest } = values;
  return {
    command,
    subject: subject?.startsWith('-') ? undefined : subject,
    model: typeof early.model === 'string' ? early.model : String(model ?? 'linear'),
    runtime: await openRuntime([early.plugin ?? []].flat().filter((each) => typeof each === 'string')),
    config: { values: command === 'fit' ? rest : values, folder: resolve(dirname(path ?? '.')) },
  };
}

/** Adds the flags that `readInvocation` reads. */
export function addSourceFlags(command: Command): Command {
  return command
    .option('--config <file>', 'A JSON file of options. Flags take precedence.')
    .option('--plugin <package>', 'A package or file that exports a plugin. It may be repeated.');
}

/** A command's options, and where to find what they refer to. */
export interface OptionSources {
  readonly invocation: Invocation;
  readonly infos: readonly OptionInfo[];
  readonly given: Values;
}
