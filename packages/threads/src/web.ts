import type { Executor, Runtime } from '@tauline/core';
import { answer, type Batch, type Reply } from './batch';
import { poolExecutor, type Pool, type ThreadOptions } from './executor';

export type { ThreadOptions };

function workerPool(create: () => Worker): Pool {
  const idle: Worker[] = [];
  const busy = new Set<(reason: string) => void>();
  return {
    send: (batch, signal) =>
      new Promise((resolve, reject) => {
        const worker = idle.pop() ?? create();
        const settle = (): void => {
          busy.delete(fail);
          signal.removeEventListener('abort', cancel);
        };
        const fail = (reason: string): void => {
          settle();
          worker.terminate();
          reject(new Error(reason));
        };
        const cancel = (): void => fail('it was cancelled');
        busy.add(fail);
        signal.addEventListener('abort', cancel);
        worker.onerror = (event) => fail(event.message || 'its script did not load');
        worker.onmessageerror = () => fail('its reply could not be read');
        worker.onmessage = ({ data }: MessageEvent<Reply>) => {
          settle();
          idle.push(worker);
          resolve(data);
        };
        worker.postMessage(batch);
      }),
    async close() {
      for (const fail of busy) fail('the executor was closed');
      for (const worker of idle.splice(0)) worker.terminate();
    },
  };
}

/**
 * Runs tasks on Web Workers. Close it when done.
 * @param create starts a worker whose script calls `serve`, with no `await` before it
 */
export function webWorkers(create: () => Worker, options: ThreadOptions = {}): Executor {
  return poolExecutor('web-workers', options, navigator.hardwareConcurrency || 2, () => workerPool(create));
}

/** Makes the Web Worker that calls it run the tasks of a runtime's plugins. */
export function serve({ untyped }: { readonly untyped: Runtime }): void {
  self.onmessage = async ({ data }: MessageEvent<Batch>) => {
    const reply = await answer(data, () => untyped);
    try {
      self.postMessage(reply);
    } catch (error) {
      reportError(error);
    }
  };
}
