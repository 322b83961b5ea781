import type { Executor, Runtime } from '@tauline/core';
import { answer, transfersOf, type Order, type Reply } from './batch';
import { poolExecutor, type ThreadOptions } from './executor';
import type { Thread } from './pool';

export type { ThreadOptions };

function adapt(worker: Worker): Thread {
  return {
    send: (order) =>
      new Promise((resolve, reject) => {
        worker.onerror = (event) => reject(new Error(event.message || 'its script did not load'));
        worker.onmessageerror = () => reject(new Error('its reply could not be read'));
        worker.onmessage = ({ data }: MessageEvent<Reply>) => resolve(data);
        worker.postMessage(order, transfersOf(order));
      }),
    stop: () => worker.terminate(),
  };
}

/**
 * Runs tasks on Web Workers. Close it when done.
 * @param create starts a worker whose script calls `serve`, with no `await` before it
 */
export function webWorkers(create: () => Worker, options: ThreadOptions = {}): Executor {
  return poolExecutor('web-workers', options, navigator.hardwareConcurrency || 2, () => adapt(create()));
}

/** Makes the Web Worker that calls it run the tasks and fits of a runtime's plugins. */
export function serve({ untyped }: { readonly untyped: Runtime }): void {
  self.onmessage = async ({ data }: MessageEvent<Order>) => {
    const reply = await answer(data, () => untyped);
    try {
      self.postMessage(reply);
    } catch (error) {
      reportError(error);
    }
  };
}
