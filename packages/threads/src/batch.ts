import {
  Frame,
  TaulineError,
  type Column,
  type ErrorCode,
  type Failure,
  type Progress,
  type Runtime,
} from '@tauline/core';
import { storedParts, type PluginOutline } from '@tauline/core/internal';
import { pack, unpack } from './parcel';
import { isPortable } from './share';

/** Some of a job's inputs, as sent to a worker. */
export interface Batch {
  readonly plugins: readonly PluginOutline[];
  readonly task: string;
  readonly shared: unknown;
  readonly seed: number;
  /** The position in the job of the first input. */
  readonly first: number;
  readonly inputs: readonly unknown[];
}

/** A whole fit, as sent to a worker. Its one result is the fit's parts. */
export interface FitOrder {
  readonly plugins: readonly PluginOutline[];
  readonly model: string;
  readonly columns: ReadonlyMap<string, Column>;
  /** Why some columns cannot be read. That matters only if the model uses them. */
  readonly faults: ReadonlyMap<string, Failure>;
  readonly options: unknown;
  /** Takes the reports of progress. It is handed over, not copied. */
  readonly progress: MessagePort;
}

export type Order = Batch | FitOrder;

export type Reply =
  | { readonly results: unknown[] }
  | { readonly error: { readonly code: ErrorCode; readonly message: string; readonly kind: 'input' | 'failure' } };

/** Reports of progress are sent no more often than this. */
const REPORT_MILLISECONDS = 50;

/** How messages name the work. */
export function workOf(order: Order): string {
  return 'task' in order ? `the task "${order.task}"` : `the fit of the model "${order.model}"`;
}

/** What `postMessage` must hand over. */
export function transfersOf(order: Order): MessagePort[] {
  return 'progress' in order ? [order.progress] : [];
}

async function runBatch({ task, shared, seed, first, inputs }: Batch, runtime: Runtime): Promise<unknown[]> {
  const results: unknown[] = [];
  for (const input of inputs)
    results.push(await runtime.runTask({ task, shared, input, seed, index: first + results.length }));
  return results;
}

async function runFit({ model, columns, faults, options, progress }: FitOrder, runtime: Runtime): Promise<unknown[]> {
  const refusals = [...faults].map(([name, { code, message }]): [string, () => never] => [
    name,
    () => {
      throw new TaulineError(code, message);
    },
  ]);
  const data = Frame.from(columns).mapColumns(new Map(refusals));
  let due = 0;
  const onProgress = (report: Progress): void => {
    if (performance.now() < due && report.done < report.total && !report.notice) return;
    progress.postMessage(report);
    due = performance.now() + REPORT_MILLISECONDS;
  };
  const fit = await runtime.fit(model, data, { ...(unpack(options) as object), onProgress });
  return [pack(storedParts(fit, (value) => isPortable(pack(value))))];
}

/** Carries out an order. An error travels as data, because cloning would lose its class and code. */
export async function answer(order: Order, open: () => Runtime | Promise<Runtime>): Promise<Reply> {
  try {
    const runtime = await open();
    return { results: await ('task' in order ? runBatch(order, runtime) : runFit(order, runtime)) };
  } catch (error) {
    if (error instanceof TaulineError) return { error: { code: error.code, message: error.message, kind: error.kind } };
    const message = `T${workOf(order).slice(1)} failed: ${String(error)}`;
    return { error: { code: 'task-failed', message, kind: 'failure' } };
  }
}

/** The results of a reply, or else its error thrown. */
export function resultsOf(reply: Reply): unknown[] {
  if ('results' in reply) return reply.results;
  throw new TaulineError(reply.error.code, reply.error.message, { kind: reply.error.kind });
}
