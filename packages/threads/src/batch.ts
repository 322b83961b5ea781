import { TaulineError, type Runtime, type ErrorCode } from '@tauline/core';
import type { PluginOutline } from '@tauline/core/internal';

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

export type Reply =
  | { readonly results: unknown[] }
  | { readonly error: { readonly code: ErrorCode; readonly message: string; readonly kind: 'input' | 'failure' } };

/** Runs a batch. An error travels as data, because cloning would lose its class and code. */
export async function answer(batch: Batch, open: () => Runtime | Promise<Runtime>): Promise<Reply> {
  const { task, shared, seed, first, inputs } = batch;
  try {
    const runtime = await open();
    const results: unknown[] = [];
    for (const input of inputs)
      results.push(await runtime.runTask({ task, shared, input, seed, index: first + results.length }));
    return { results };
  } catch (error) {
    if (error instanceof TaulineError) return { error: { code: error.code, message: error.message, kind: error.kind } };
    return { error: { code: 'task-failed', message: `The task "${task}" failed: ${String(error)}`, kind: 'failure' } };
  }
}
