import { deriveSeed, Random, sum } from '@tauline/numeric';
import * as v from 'valibot';
import { applySchema, learnDesign, type DesignRequest } from '../design/design';
import type { Warn, Warning } from '../errors';
import { createCheckpoint, inlineExecutor, type Executor } from '../executor';
import type { FormulaFunctions } from '../formula/values';
import type { Context, Model, Progress, RunContext } from '../model';
import { described, oneOrMany, values, type OptionValues } from '../options';
import { badRows } from '../prediction/options';
import type { Lessons } from './lessons';
import { Pace, roughDuration } from './pace';
import type { Runtime } from './runtime';

/** Work that is expected to take longer is announced. */
const PATIENT_SECONDS = 8;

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
  subset: described(v.optional(v.string()), 'A condition on the rows to fit, such as "age >= 18".'),
  badRows,
  ...runOptions,
};

/** All the options of a fit. A model that declares `subset` applies it itself. */
export function fitOptionsOf({ options }: Model): typeof fitOptions {
  return { ...options, ...fitOptions, ...('subset' in options && { subset: options.subset as never }) };
}

/** A runtime with its formula functions. */
export interface Host {
  readonly runtime: Runtime;
  readonly functions: FormulaFunctions;
  /** What designs take as already learnt. */
  readonly lessons?: Lessons;
  /** The same runtime with other lessons. */
  taught(lessons: Lessons | undefined): Host;
}

/** @param warnings receives what the model warns of */
export function createContext({ runtime, functions, lessons }: Host, warnings: Warning[] | Warn): Context {
  const taught = (request: DesignRequest): DesignRequest =>
    lessons ? { ...request, agreed: { states: lessons.states, ...request.agreed } } : request;
  const warn: Warn = (code, message) => {
    if (!Array.isArray(warnings)) warnings(code, message);
    else if (!warnings.some((known) => known.code === code && known.message === message))
      warnings.push({ code, message });
  };
  return {
    runtime,
    warn,
    design: ((data, request) => learnDesign(data, taught(request), functions, warn)) as Context['design'],
    code: ((data, schema, request) => applySchema(data, schema, request ?? {}, functions, warn)) as Context['code'],
  };
}

export function createRunContext(
  host: Host,
  warnings: Warning[],
  options: OptionValues<typeof runOptions>,
): RunContext {
  const { seed, signal, onProgress, executor = inlineExecutor } = options;
  const context = createContext(host, warnings);
  const pace = new Pace();
  const progress = (stage: string, done: number, total: number): void =>
    onProgress?.({ stage, done, total, ...pace.timeLeft(stage, done, total) });
  let streams = 0;
  return {
    ...context,
    settings: { seed, signal, executor },
    random: () => new Random(deriveSeed(seed, streams++)),
    progress,
    expectSeconds(seconds, quicker) {
      if (!(seconds > PATIENT_SECONDS)) return;
      const notice = `This will take about ${roughDuration(seconds)} on one core. ${quicker}`;
      onProgress?.({ stage: 'starting', done: 0, total: 1, notice });
    },
    checkpoint: createCheckpoint(signal),
    async map(task, shared, inputs, stage = task.name, sizes) {
      const total = sizes ? sum(sizes) : inputs.length;
      let done = 0;
      const onResult = (index: number): void => {
        done += sizes?.[index] ?? 1;
        progress(stage, done, total);
      };
      let reported = 0;
      const onShare = (index: number, share: number): void => {
        const reached = done + Math.floor(share * (sizes?.[index] ?? 1) + 1e-9);
        if (reached > Math.max(done, reported)) progress(stage, reached, total);
        reported = reached;
      };
      const job = {
        runtime: host.runtime,
        task: task.name,
        shared,
        inputs,
        seed: deriveSeed(seed, streams++),
        signal,
        onResult,
        onShare,
        warn: context.warn,
      };
      return (await executor.run(job)) as Awaited<ReturnType<typeof task.run>>[];
    },
  };
}
