import { deriveSeed, Random } from '@tauline/numeric';
import * as v from 'valibot';
import { applySchema, learnDesign } from '../design/design';
import type { Warning } from '../errors';
import { createCheckpoint, inlineExecutor, type Executor } from '../executor';
import type { FormulaFunction } from '../formula/values';
import type { Context, Progress, RunContext } from '../model';
import { described, oneOrMany, values, type OptionValues } from '../options';
import type { Runtime } from './runtime';

function hasMethod<Value>(name: string, wanted: string): v.GenericSchema<Value> {
  return v.custom<Value>(
    (input) => typeof (input as Record<string, unknown> | null)?.[name] === 'function',
    `must be ${wanted}.`,
  );
}

/** The options that the runtime adds to every fit and simulation. */
export const runOptions = {
  seed: described(v.optional(values.whole(0), 1), 'The seed of all random draws.'),
  signal: described(
    v.optional(hasMethod<AbortSignal>('addEventListener', 'an AbortSignal')),
    'Cancels the work.',
    'code',
  ),
  onProgress: described(
    v.optional(hasMethod<(progress: Progress) => void>('call', 'a function')),
    'Called as long work advances.',
    'code',
  ),
  executor: described(v.optional(hasMethod<Executor>('run', 'an executor')), 'Where parallel work runs.', 'code'),
};

/** The options that the runtime adds to every fit. */
export const fitOptions = {
  by: described(v.optional(oneOrMany(v.string())), 'Fit each group of these columns separately.', 'column'),
  ...runOptions,
};

/** A runtime with its formula functions. */
export interface Host {
  readonly runtime: Runtime;
  readonly functions: ReadonlyMap<string, FormulaFunction>;
}

/** @param warnings receives what the model warns of */
export function createContext({ runtime, functions }: Host, warnings: Warning[]): Context {
  const warn = (code: string, message: string): void => {
    if (!warnings.some((known) => known.code === code && known.message === message)) warnings.push({ code, message });
  };
  return {
    runtime,
    warn,
    design: ((data, request) => learnDesign(data, request, functions, warn)) as Context['design'],
    code: ((data, schema, request) => applySchema(data, schema, request ?? {}, functions, warn)) as Context['code'],
  };
}

export function createRunContext(
  host: Host,
  warnings: Warning[],
  options: OptionValues<typeof runOptions>,
): RunContext {
  const { seed, signal, onProgress, executor = inlineExecutor } = options;
  const progress = (stage: string, done: number, total: number): void => onProgress?.({ stage, done, total });
  let streams = 0;
  return {
    ...createContext(host, warnings),
    settings: { seed, signal, executor },
    random: () => new Random(deriveSeed(seed, streams++)),
    progress,
    checkpoint: createCheckpoint(signal),
    async map(task, shared, inputs, stage = task.name) {
      let done = 0;
      const onResult = (): void => progress(stage, ++done, inputs.length);
      const job = {
        runtime: host.runtime,
        task: task.name,
        shared,
        inputs,
        seed: deriveSeed(seed, streams++),
        signal,
        onResult,
      };
      return (await executor.run(job)) as Awaited<ReturnType<typeof task.run>>[];
    },
  };
}
