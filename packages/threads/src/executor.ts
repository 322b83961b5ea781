import {
  described,
  inlineExecutor,
  parseOptions,
  TaulineError,
  throwIfAborted,
  values,
  type Executor,
  type Job,
} from '@tauline/core';
import * as v from 'valibot';
import { resultsOf } from './batch';
import { Pool, workerError, type Thread } from './pool';
import { isPortable, share } from './share';
import { wholeFits } from './whole-fit';

export interface ThreadOptions {
  /** The number of threads; by default one for each core. */
  readonly workers?: number;
  /** Milliseconds of work to do on the calling thread first (100), since short jobs end before a thread has started. */
  readonly startAfter?: number;
  /**
   * Make each fit wholly on a thread, so that the calling one stays free. A fit then uses one thread, and `workers` fits run
   * at once.
   */
  readonly wholeFit?: boolean;
}

/** A batch should take about this long: enough to dwarf its message, little enough to keep the workers even. */
const BATCH_MILLISECONDS = 60;

async function spread(job: Job, pool: Pool, workers: number, results: unknown[]): Promise<void> {
  const { task, seed, inputs } = job;
  const plugins = job.runtime.outlines();
  const shared = share(job.shared);
  const stop = new AbortController();
  const cancel = (): void => stop.abort();
  job.signal?.addEventListener('abort', cancel);
  let next = results.length;
  const lane = async (): Promise<void> => {
    for (let size = 1; next < inputs.length && !stop.signal.aborted;) {
      const first = next;
      next += Math.max(1, Math.min(size, Math.floor((inputs.length - first) / (2 * workers))));
      const started = performance.now();
      const reply = await pool.send(
        { plugins, task, shared, seed, first, inputs: inputs.slice(first, next) },
        stop.signal,
      );
      const answered = resultsOf(reply);
      size = Math.ceil((answered.length * BATCH_MILLISECONDS) / (performance.now() - started + 1));
      answered.forEach((result, k) => {
        results[first + k] = result;
        job.onResult?.(first + k);
      });
    }
  };
  try {
    await Promise.all(Array.from({ length: workers }, lane));
  } catch (error) {
    cancel();
    throwIfAborted(job.signal);
    throw workerError(error, `the task "${task}"`);
  } finally {
    job.signal?.removeEventListener('abort', cancel);
  }
  throwIfAborted(job.signal);
}

/** Runs the inputs that have no result yet on the calling thread. */
async function finishHere(job: Job, results: unknown[]): Promise<void> {
  const { runtime, task, shared, inputs, seed, signal } = job;
  const { checkpoint } = runtime.runContext({ signal });
  for (const [index, input] of inputs.entries()) {
    if (index in results) continue;
    await checkpoint();
    results[index] = await runtime.runTask({ task, shared, input, seed, index, signal, onShare: job.onShare });
    job.onResult?.(index);
  }
}

/** An executor over workers that are started when first needed. A job that cannot be sent runs on the calling thread. */
export function poolExecutor(name: string, options: ThreadOptions, cores: number, start: () => Thread): Executor {
  const schemas = {
    workers: described(v.optional(values.whole(1, 1024), cores), 'The number of threads.'),
    startAfter: described(v.optional(values.whole(0), 100), 'Milliseconds of work before threads are started.'),
    wholeFit: described(v.optional(v.boolean(), false), 'Make each fit wholly on a thread.'),
  };
  const { workers, startAfter, wholeFit } = parseOptions(schemas, options, 'threads');
  const pool = new Pool(start);
  // To keep the calling thread free, no task starts on it either.
  let worked = wholeFit ? Infinity : 0;
  /** Why no thread can be had, once that is known. */
  let obstacle: string | undefined;
  return {
    name,
    ...(wholeFit && { fit: wholeFits(pool, workers) }),
    async run(job) {
      const { runtime, task, shared, inputs, seed, signal, onShare } = job;
      if (!isPortable(shared) || !isPortable(inputs)) return inlineExecutor.run(job);
      const results: unknown[] = [];
      while (worked < startAfter && results.length < inputs.length) {
        throwIfAborted(job.signal);
        const index = results.length;
        const started = performance.now();
        results.push(await runtime.runTask({ task, shared, input: inputs[index], seed, index, signal, onShare }));
        worked += performance.now() - started;
        job.onResult?.(index);
      }
      if (results.length === inputs.length) return results;
      throwIfAborted(job.signal);
      try {
        if (obstacle === undefined) await spread(job, pool, workers, results);
      } catch (error) {
        if (!(error instanceof TaulineError) || error.code !== 'threads-unavailable') throw error;
        obstacle = error.message;
      }
      if (obstacle !== undefined) {
        job.warn?.('threads-unavailable', `The work ran on the calling thread. ${obstacle}`);
        await finishHere(job, results);
      }
      return results;
    },
    close: () => pool.close(),
  };
}
