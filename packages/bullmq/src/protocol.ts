// Work travels in BullMQ queues that belong to one client. Who is there, and who holds which shard, is asked over
// publish and subscribe, which leaves no keys.
import type { ErrorCode } from '@tauline/core';
import { deserialize, serialize } from 'node:v8';
import type { Server } from './connection';

export const PREFIX = 'tauline';

/** Channels span the databases of a server, so each names its own. The number after the prefix is the protocol's. */
export function channel({ database }: Server, client?: string): string {
  return `${PREFIX}:1:${database}:${client ?? 'workers'}`;
}

/** From a client to all workers. Each answers. */
export interface Call {
  readonly client: string;
  readonly id: number;
  /** Asks for the shards that match each. */
  readonly patterns?: readonly string[];
  /** The workers that are to serve each of the client's queues. */
  readonly queues?: Readonly<Record<string, readonly string[]>>;
  /** Seconds after which the job of a silent worker counts as stalled. */
  readonly stall?: number;
  /** The client is done. */
  readonly end?: boolean;
}

export interface Fault {
  readonly code: ErrorCode;
  readonly message: string;
  readonly kind: 'input' | 'failure';
}

export interface Presence {
  readonly id: number;
  readonly worker: string;
  readonly plugins: readonly string[];
  /** For each pattern, the shards with their sizes. */
  readonly shards?: readonly (readonly (readonly [string, number])[])[];
  readonly error?: Fault;
}

/** Some inputs of a job. It names a task and holds plain data, never code. */
export interface Batch {
  readonly task: string;
  readonly shared: unknown;
  readonly seed: number;
  /** The position in the job of the first input. */
  readonly first: number;
  readonly inputs: readonly unknown[];
}

export type Reply = { readonly results: unknown[] } | { readonly error: Fault };

/** As text that keeps typed arrays, maps and NaN, which JSON would lose. */
export function pack(value: Batch | Reply): string {
  return serialize(value).toString('base64');
}

export function unpack<Value extends Batch | Reply>(text: string): Value {
  // The copy gives each array a buffer of its own.
  return structuredClone(deserialize(Buffer.from(text, 'base64')));
}

export function faultOf(error: unknown): Fault {
  const { name, code, message, kind } = Object(error);
  return name === 'TaulineError'
    ? { code, message, kind }
    : { code: 'task-failed', message: `A task failed on a worker: ${String(error)}`, kind: 'failure' };
}
