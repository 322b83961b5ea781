import { Frame, suggest, type RunContext } from '@tauline/core';
import { refuseOptions, type Support } from '@tauline/core/internal';
import type { Answer, Operation, Question } from '../site/operations';
import type { Pool } from './pool';

/** Shards whose design is agreed. */
export interface Shards {
  readonly names: readonly string[];
  readonly pool: Pool;
  readonly rowsDropped: number;
  /** What may rest on few rows, for shards whose design the runtime has not seen and checked. */
  readonly scant?: readonly Support[];
  /** The answers of the sites `at`, in that order. */
  send(operation: Operation, question: unknown, at: readonly number[]): Promise<unknown[]>;
}

function payload(value: unknown): number {
  if (ArrayBuffer.isView(value)) return value.byteLength;
  if (typeof value === 'number') return 8;
  if (typeof value === 'string') return value.length;
  if (typeof value !== 'object' || value === null) return 0;
  return (value instanceof Map ? [...value] : Object.values(value)).reduce((total: number, v) => total + payload(v), 0);
}

/** Counts what travels, by stage of the fit: eight bytes a number, without the envelopes of messages. */
export class Ledger {
  stage = 'design';
  bytes = 0;
  readonly #stages = new Map<string, { exchanges: number; bytesSent: number; bytesReceived: number }>();

  record(question: unknown, answers: readonly unknown[]): void {
    const total = this.#stages.get(this.stage) ?? { exchanges: 0, bytesSent: 0, bytesReceived: 0 };
    const sent = payload(question) * answers.length;
    const received = payload(answers);
    total.exchanges++;
    total.bytesSent += sent;
    total.bytesReceived += received;
    this.bytes += sent + received;
    this.#stages.set(this.stage, total);
  }

  toFrame(): Frame {
    return Frame.from([...this.#stages].map(([stage, total]) => ({ stage, ...total })));
  }
}

/** The only way from the estimators to the rows. */
export class Network {
  readonly master: number;

  constructor(
    private readonly shards: Shards,
    readonly ledger: Ledger,
    private readonly context: RunContext,
    master: string | number | undefined,
  ) {
    const { names, pool } = shards;
    const largest = pool.sizes.reduce((best, size, k) => (size > pool.sizes[best] ? k : best), 0);
    this.master = master === undefined ? largest : names.indexOf(String(master));
    if (this.master < 0) refuseOptions(`No shard "${master}" can be the master. ${suggest(String(master), names)}`);
  }

  get names(): readonly string[] {
    return this.shards.names;
  }

  async ask<Name extends Operation>(
    operation: Name,
    question: Question<Name>,
    at: readonly number[] = [...this.names.keys()],
  ): Promise<Answer<Name>[]> {
    await this.context.checkpoint();
    const answers = await this.shards.send(operation, question, at);
    this.ledger.record(question, answers);
    return answers as Answer<Name>[];
  }

  async askMaster<Name extends Operation>(operation: Name, question: Question<Name>): Promise<Answer<Name>> {
    return (await this.ask(operation, question, [this.master]))[0];
  }
}

/** Σ weight·vector, in the order given, so that the result does not depend on which site answered first. */
export function combine(vectors: readonly Float64Array[], weight = (_k: number): number => 1): Float64Array {
  const total = new Float64Array(vectors[0].length);
  vectors.forEach((vector, k) => {
    const factor = weight(k);
    for (let j = 0; j < total.length; j++) total[j] += factor * vector[j];
  });
  return total;
}

/** One field of the sites' answers, summed and divided by the weight of their rows. */
export function meanOver<Field extends string>(
  answers: readonly Partial<Record<Field, Float64Array>>[],
  field: Field,
  weight: number,
): Float64Array {
  return combine(
    answers.flatMap((answer): Float64Array[] => (answer[field] ? [answer[field]] : [])),
    () => 1 / weight,
  );
}
