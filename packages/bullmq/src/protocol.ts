// Work travels in BullMQ queues that belong to one client. What a job's batches share is stored once, beside the queues. Who
// is there, and who holds which shard, is asked over publish and subscribe, which leaves no keys.
import type { ErrorCode } from '@tauline/core';
import { deserialize, serialize } from 'node:v8';
import type { Server } from './connection';

export const PREFIX = 'tauline';

/** Channels span the databases of a server, so each names its own. The number after the prefix is the protocol's. */
export function channel({ database }: Server, client?: string): string {
  return `${PREFIX}:2:${database}:${client ?? 'workers'}`;
}

/** A hash of the data that the batches of each running job share, by the job's number. */
export function sharedKey(client: string): string {
  return `${PREFIX}:${client}:shared`;
}

export const LOST_WORK =
  'lost work that no worker has begun. It may have restarted, or evicted keys: BullMQ needs the maxmemory-policy "noeviction"';

/** A client numbers its jobs from 0. One that has started and is not running is over. */
export interface JobTally {
  readonly started: number;
  readonly running: readonly number[];
}

/** From a client to all workers. */
export interface Call {
  readonly client: string;
  /** If there is one, each worker answers with it. */
  readonly id?: number;
  readonly jobs?: JobTally;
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
  /** The client's queues of which the worker has a batch. */
  readonly inHand: readonly string[];
  /** For each pattern, the shards with their sizes. */
  readonly shards?: readonly (readonly (readonly [string, number])[])[];
  readonly error?: Fault;
}

/** Some inputs of a job. It names a task and holds plain data, never code. */
export interface Batch {
  readonly task: string;
  readonly seed: number;
  /** The position in the job of the first input. */
  readonly first: number;
  readonly inputs: readonly unknown[];
}

/** What a queue holds. */
export interface Ticket {
  /** The number of the job, whose shared data the batch needs. */
  readonly job: number;
  readonly batch: string;
}

/** What a worker gives its thread. */
export interface PackedBatch {
  readonly batch: string;
  readonly shared: Uint8Array;
}

export type Reply = { readonly results: unknown[] } | { readonly error: Fault };

/** As text that keeps typed arrays, maps and NaN, which JSON would lose. */
export function pack(value: Batch | Reply): string {
  return serialize(value).toString('base64');
}

export function fromBytes<Value>(bytes: Uint8Array): Value {
  // The copy parts the arrays from the bytes that they were read from.
  return structuredClone(deserialize(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)));
}

export function unpack<Value extends Batch | Reply>(text: string): Value {
  return fromBytes(Buffer.from(text, 'base64'));
}

export function faultOf(error: unknown): Fault {
  const { name, code, message, kind } = Object(error);
  return name === 'TaulineError'
    ? { code, message, kind }
    : { code: 'task-failed', message: `A task failed on a worker: ${String(error)}`, kind: 'failure' };
}
