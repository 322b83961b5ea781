import type { Random } from '@tauline/numeric';
import { throwIfAborted, type Warn } from './errors';
import type { Frame } from './frame/frame';
import type { Progress } from './model';
import type { Fit } from './runtime/fit';
import type { Runtime } from './runtime/runtime';

export interface TaskContext {
  readonly runtime: Runtime;
  /** The position of this input in its job. */
  readonly index: number;
  /** A stream that depends only on the job's seed and `index`. */
  readonly random: Random;
  /**
   * Await this in long loops, as in a fit.
   * @param share how much of this input is done, from 0 to 1, if that is known
   */
  checkpoint(share?: number): Promise<void>;
}

/**
 * A pure function that an executor may run anywhere. Its arguments and result are plain data: what structured cloning
 * keeps, so typed arrays and maps but no class instances.
 */
export interface Task<Shared = unknown, Input = unknown, Output = unknown> {
  readonly name: string;
  run(shared: Shared, input: Input, context: TaskContext): Output | Promise<Output>;
}

/** Gives a task its types. */
export function defineTask<Shared, Input, Output>(task: Task<Shared, Input, Output>): Task<Shared, Input, Output> {
  return task;
}

/** One task, to be run on each of some inputs. */
export interface Job {
  /** The runtime that has the task. Elsewhere, an equal one is built from its plugins. */
  readonly runtime: Runtime;
  readonly task: string;
  readonly shared: unknown;
  readonly inputs: readonly unknown[];
  /** The shard that each input reads, for an executor whose workers hold different ones. */
  readonly shards?: readonly string[];
  readonly seed: number;
  readonly signal?: AbortSignal;
  /** To be called as each input is finished. */
  onResult?(index: number): void;
  /** May be called while an input runs, with the share of it that is done. */
  onShare?(index: number, share: number): void;
  /** Adds a warning to the fit that the job belongs to. */
  readonly warn?: Warn;
}

/** One input of a job. */
export interface TaskCall extends Pick<Job, 'task' | 'shared' | 'seed' | 'signal' | 'onShare'> {
  readonly input: unknown;
  readonly index: number;
}

/** A whole fit, to be made elsewhere. */
export interface FitJob {
  readonly runtime: Runtime;
  readonly model: string;
  readonly data: Frame;
  /** As the user gave them, but for `signal`, `onProgress` and `executor`. */
  readonly options: Readonly<Record<string, unknown>>;
  readonly signal?: AbortSignal;
  onProgress?(progress: Progress): void;
}

export interface Executor {
  readonly name: string;
  /** The result of `runtime.runTask` for each input, in order. It rejects on the first failure or on cancellation. */
  run(job: Job): Promise<unknown[]>;
  /** If it has this, it is given whole fits, and not only their tasks. */
  fit?(job: FitJob): Promise<Fit>;
  /** The shards that match some patterns, if its workers hold shards of their own. */
  listShards?(patterns: readonly string[]): Promise<string[]>;
  close(): Promise<void>;
}

/** Lets timers, signals and messages through. */
export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve));
}

/** A function to await inside long loops. It yields to the event loop now and then, and throws once cancelled. */
export function createCheckpoint(signal: AbortSignal | undefined): () => Promise<void> {
  let last = performance.now();
  return async () => {
    if (performance.now() - last > 50) {
      await nextTurn();
      last = performance.now();
    }
    throwIfAborted(signal);
  };
}

/** Runs tasks one after another on the calling thread. It is the default. */
export const inlineExecutor: Executor = {
  name: 'inline',
  async run({ runtime, task, shared, inputs, seed, signal, onResult, onShare }) {
    const checkpoint = createCheckpoint(signal);
    const results: unknown[] = [];
    for (const [index, input] of inputs.entries()) {
      await checkpoint();
      results.push(await runtime.runTask({ task, shared, input, seed, index, signal, onShare }));
      onResult?.(index);
    }
    return results;
  },
  close: async () => {},
};
