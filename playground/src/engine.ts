import type { Progress } from '@tauline/core';
import type { Reply, Request, Services } from './messages';

/** The page's side of the worker. */
export class Engine {
  readonly #script = URL.createObjectURL(new Blob([WORKER_SOURCE], { type: 'text/javascript' }));
  readonly #waiting = new Map<number, { resolve(value: unknown): void; reject(error: Error): void }>();
  readonly #onProgress: (progress: Progress) => void;
  #worker: Worker | undefined;
  #nextId = 0;

  constructor(onProgress: (progress: Progress) => void) {
    this.#onProgress = onProgress;
  }

  call<Name extends keyof Services>(service: Name, ...args: Parameters<Services[Name]>): ReturnType<Services[Name]> {
    const request: Request = { id: this.#nextId++, service, args };
    (this.#worker ??= this.#start()).postMessage(request);
    return new Promise((resolve, reject) => this.#waiting.set(request.id, { resolve, reject })) as ReturnType<
      Services[Name]
    >;
  }

  /** Ends the worker, which stops even a tight loop. The next call starts another. */
  stop(reason: Error = new DOMException('Cancelled.', 'AbortError')): void {
    this.#worker?.terminate();
    this.#worker = undefined;
    this.#waiting.forEach(({ reject }) => reject(reason));
    this.#waiting.clear();
  }

  #start(): Worker {
    const worker = new Worker(this.#script);
    worker.onerror = (event) => this.stop(new Error(`The computation stopped: ${event.message}`));
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if (worker !== this.#worker) return;
      if ('progress' in data) return this.#onProgress(data.progress);
      const waiting = this.#waiting.get(data.id);
      this.#waiting.delete(data.id);
      if (data.error === undefined) waiting?.resolve(data.value);
      else waiting?.reject(new Error(data.error));
    };
    return worker;
  }
}
