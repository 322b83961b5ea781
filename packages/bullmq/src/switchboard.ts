import { randomUUID } from 'node:crypto';
import type { Redis } from 'ioredis';
import { bounded, connect, within, type Link, type Server } from './connection';
import { channel, type Call, type Presence } from './protocol';

/** A client's connections, and its way to ask all workers at once. */
export class Switchboard {
  readonly id = randomUUID();
  readonly #waiting = new Map<number, (presence: Presence) => void>();
  #calls = 0;

  private constructor(
    readonly server: Server,
    readonly link: Link,
    private readonly listener: Redis,
    private readonly seconds: number,
  ) {}

  static async open(server: Server, seconds: number): Promise<Switchboard> {
    const link = await connect(server, seconds);
    const listener = link.connection.duplicate({ lazyConnect: false }).on('error', () => {});
    const board = new Switchboard(server, link, listener, seconds);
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

  bounded<Value>(command: Promise<Value>): Promise<Value> {
    return bounded(this.seconds, command);
  }

  /** Sends a call, and gives the number of workers that heard it. */
  async #publish(call: Omit<Call, 'client'>): Promise<number> {
    const { connection } = this.link;
    const name = channel(this.server);
    const message = JSON.stringify({ ...call, client: this.id });
    const [[, subscribed], heard] = await this.bounded(
      Promise.all([connection.pubsub('NUMSUB', name), connection.publish(name, message)]),
    );
    // Those that heard include monitors, which subscribe by pattern; those subscribed include any that has just left.
    return Math.min(Number(subscribed), heard);
  }

  /** Sends a call that needs no answer. */
  async tell(call: Omit<Call, 'client' | 'id'>): Promise<void> {
    await this.#publish(call);
  }

  /** The answers, in a fixed order, and how many workers heard the call but gave none in time. */
  async call(call: Omit<Call, 'client' | 'id'>, seconds: number): Promise<{ answers: Presence[]; silent: number }> {
    const id = this.#calls++;
    const answers: Presence[] = [];
    let expected = Infinity;
    let done = (): void => {};
    const complete = new Promise<void>((resolve) => (done = resolve));
    this.#waiting.set(id, (presence) => answers.push(presence) >= expected && done());
    try {
      expected = await this.#publish({ ...call, id });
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
    this.link.close();
    this.listener.disconnect();
  }
}
