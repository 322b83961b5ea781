// A whole fit on a worker. The calling thread only reads the data's columns, one at a time, and opens the result.
import { TaulineError, throwIfAborted, type Column, type Failure, type Fit, type FitJob } from '@tauline/core';
import type { StoredParts } from '@tauline/core/internal';
import { nextTurn } from '@tauline/core/internal';
import { resultsOf, workOf, type FitOrder } from './batch';
import { pack, unpack } from './parcel';
import { workerError, type Pool } from './pool';
import { isPortable, share } from './share';

/** The work on the calling thread between two turns of its event loop, as far as whole columns allow. */
const BUSY_MILLISECONDS = 10;

/** A column that cannot be read is sent as a fault, which shows only if the model uses it. */
async function readColumns({ data, signal }: FitJob): Promise<Pick<FitOrder, 'columns' | 'faults'>> {
  const columns = new Map<string, Column>();
  const faults = new Map<string, Failure>();
  let rested = -Infinity;
  for (const name of data.names) {
    if (performance.now() - rested > BUSY_MILLISECONDS) {
      await nextTurn();
      rested = performance.now();
    }
    throwIfAborted(signal);
    try {
      columns.set(name, share(data.column(name)) as Column);
    } catch (error) {
      if (!(error instanceof TaulineError)) throw error;
      faults.set(name, { code: error.code, message: error.message });
      columns.set(name, { kind: 'number', values: new Float64Array(data.rowCount) });
    }
  }
  return { columns, faults };
}

async function fitOnWorker(job: FitJob, pool: Pool): Promise<Fit> {
  const { runtime, model, data, signal = new AbortController().signal } = job;
  const options = pack(job.options);
  const plugins = runtime.outlines();
  const sent = await readColumns(job);
  const { port1: reports, port2: progress } = new MessageChannel();
  const order: FitOrder = { plugins, model, options, progress, ...sent };
  reports.onmessage = ({ data: report }) => job.onProgress?.(report);
  try {
    const [packed] = resultsOf(await pool.send(order, signal));
    const parts = unpack(packed) as StoredParts;
    return runtime.restore(model, parts, data);
  } catch (error) {
    throwIfAborted(signal);
    throw workerError(error, workOf(order));
  } finally {
    reports.close();
  }
}

async function fitHere({ runtime, model, data, options, signal, onProgress }: FitJob, reason: string): Promise<Fit> {
  const fit = await runtime.fit(model, data, { ...options, signal, onProgress });
  const message = `The fit ran on the calling thread. ${reason}`;
  return fit.with({ warnings: [...fit.warnings, { code: 'threads-unavailable', message }] });
}

/** Lets a number of fits run at once. The others wait their turn, and may be cancelled meanwhile. */
function turns(count: number): (signal: AbortSignal | undefined) => Promise<() => void> {
  const waiting = new Set<() => void>();
  let free = count;
  const release = (): void => {
    free++;
    for (const wake of [...waiting]) wake();
  };
  return async (signal) => {
    while (free === 0 && !signal?.aborted) {
      let wake = (): void => {};
      const woken = new Promise<void>((resolve) => (wake = resolve));
      waiting.add(wake);
      signal?.addEventListener('abort', wake);
      await woken;
      waiting.delete(wake);
      signal?.removeEventListener('abort', wake);
    }
    throwIfAborted(signal);
    free--;
    return release;
  };
}

/** The `fit` of an executor. */
export function wholeFits(pool: Pool, workers: number): (job: FitJob) => Promise<Fit> {
  const takeTurn = turns(workers);
  return async (job) => {
    const fixed = Object.keys(job.options).find((name) => !isPortable(pack(job.options[name])));
    if (fixed) return fitHere(job, `The option "${fixed}" holds a function or an object that cannot be sent.`);
    const release = await takeTurn(job.signal);
    try {
      return await fitOnWorker(job, pool);
    } catch (error) {
      if (error instanceof TaulineError && error.code === 'threads-unavailable')
        return await fitHere(job, error.message);
      throw error;
    } finally {
      release();
    }
  };
}
