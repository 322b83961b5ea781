// The page's side of the worker: a queue of requests, of which the first is running.
import { signal } from '@preact/signals';
import type { Progress } from '@tauline/core';
import type { Reply, Request, Services } from '../services';

export interface Activity {
  /** Such as `Reading sales.csv`. */
  readonly label: string;
  readonly progress?: Progress;
  /** What the work has said of the time that it will take. */
  readonly forewarning?: string;
}

interface Call extends Request {
  readonly label: string;
  readonly unwanted?: AbortSignal;
  resolve(value: unknown): void;
  reject(error: Error): void;
}

export const activity = signal<Activity | undefined>(undefined);

const queue: Call[] = [];
let script: string | undefined;
let worker: Worker | undefined;

function cancellation(): Error {
  return new DOMException('Cancelled.', 'AbortError');
}

export function isCancellation(error: Error): boolean {
  return error.name === 'AbortError';
}

function receive(reply: Reply): void {
  if ('progress' in reply) {
    const { label = '', forewarning } = activity.value ?? {};
    activity.value = { label, progress: reply.progress, forewarning: reply.progress.notice ?? forewarning };
    return;
  }
  const finished = queue.shift();
  if ('value' in reply) finished?.resolve(reply.value);
  else finished?.reject(Object.assign(new Error(reply.failure.message), { code: reply.failure.code }));
  sendNext();
}

/** Ends the worker, which stops even a tight loop. Another takes the requests that are waiting. */
export function stop(reason = cancellation()): void {
  if (queue.length === 0) return;
  worker?.terminate();
  worker = undefined;
  queue.shift()?.reject(reason);
  sendNext();
}

function startWorker(): Worker {
  script ??= URL.createObjectURL(new Blob([WORKER_SOURCE], { type: 'text/javascript' }));
  const started = new Worker(script);
  started.onerror = (event) => stop(new Error(`The computation stopped: ${event.message}`));
  started.onmessage = ({ data }: MessageEvent<Reply>) => {
    if (started === worker) receive(data);
  };
  return started;
}

function sendNext(): void {
  while (queue[0]?.unwanted?.aborted) queue.shift()?.reject(cancellation());
  const [next] = queue;
  activity.value = next && { label: next.label };
  if (!next) return;
  worker ??= startWorker();
  worker.postMessage({ service: next.service, args: next.args } satisfies Request);
}

/**
 * The worker's services.
 * @param label what the status line says meanwhile
 * @param unwanted drops the request if it has not begun
 */
export function ask(label: string, unwanted?: AbortSignal): Services {
  const call = (service: keyof Services, args: unknown[]): Promise<unknown> =>
    new Promise((resolve, reject) => {
      queue.push({ service, args, label, unwanted, resolve, reject });
      if (queue.length === 1) sendNext();
    });
  return new Proxy({} as Services, {
    get(_, service: keyof Services) {
      return (...args: unknown[]) => call(service, args);
    },
  });
}
