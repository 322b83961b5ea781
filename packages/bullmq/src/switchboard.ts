import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { connect, within, type Server } from './connection';
import { channel, type Call, type Presence } from './protocol';

/** A client's connections, and its way to ask all workers at once. */
export class Switchboard {
  readonly id = randomUUID();
  readonly #waiting = new Map<number, (presence: Presence) => void>();
  #calls = 0;

  private constructor(
    readonly server: Server,
    readonly connection: Redis,
    private readonly listener: Redis,
    private readonly seconds: number,
  ) {}

  static async open(server: Server, seconds: number): Promise<Switchboard> {
    const connection = await connect(server, seconds, false);
    const listener = connection.duplicate({ lazyConnect: false }).on('error', () => {});
    const board = new Switchboard(server, connection, listener, seconds);
    listener.on('message', (_, text) => {
      try {
        const presence: Presence = JSON.parse(text);
        board.#waiting.get(presence.id)?.(presence);
      } catch {
        // It came from no worker.
      }
    });
    await board.bounded(listener.subscribe(channel(server, board.id))).catch((error) => {
      board.disconnect();
      throw error;
    });
    return board;
  }

  /** A command's result. A server that is silent for too long is an error. */
  async bounded<Value>(command: Promise<Value>): Promise<Value> {
    const result = await within(
      this.seconds,
      command.then((value) => ({ value })),
    );
    if (!result) throw new Error('it does not answer');
    return result.value;
  }

  /** The answers, in a fixed order, and how many workers heard the call but gave none in time. */
  async call(call: Omit<Call, 'client' | 'id'>, seconds: number): Promise<{ answers: Presence[]; silent: number }> {
    if (this.listener.status === 'end' || this.connection.status === 'end') throw new Error('the connection was lost');
    const id = this.#calls++;
    const answers: Presence[] = [];
    let expected = Infinity;
    let done = (): void => {};
    const complete = new Promise<void>((resolve) => (done = resolve));
    this.#waiting.set(id, (presence) => answers.push(presence) >= expected && done());
    try {
      const message = JSON.stringify({ ...call, client: this.id, id });
      expected = await this.bounded(this.connection.publish(channel(this.server), message));
      if (answers.length < expected) await within(seconds, complete);
      return {
        answers: answers.sort((a, b) => (a.worker < b.worker ? -1 : 1)),
        silent: Math.max(0, expected - answers.length),
      };
    } finally {
      this.#waiting.delete(id);
    }
  }

  disconnect(): void {
    this.connection.disconnect();
    this.listener.disconnect();
  }
}
