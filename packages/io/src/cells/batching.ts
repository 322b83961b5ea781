// Handing over the rows of a text file in batches, so that a file of any length can be read.
import type { Frame } from '@tauline/core';
import type { Reading } from '../options';

/** Only the rows that follow can settle these. */
const DOUBTS = ['ambiguous-date', 'ambiguous-number'];
/** Beyond this many batches' worth of rows, a doubt is left to the user. */
const MOST_WAITED = 8;

export class Batcher {
  /** How many batches' worth of cells must gather. It doubles while a column's spelling is in doubt. */
  #waited = 1;

  /** @param reading it must have `skipUnreadable`, for a doubt to wait */
  constructor(readonly reading: Reading) {}

  /** Hands over the gathered rows if they are enough and can be read, and says whether it did. */
  async offer(cellCount: number, finish: () => Frame): Promise<boolean> {
    const { batches, unreadable, columns } = this.reading;
    if (!batches || cellCount < this.#waited * batches.cells) return false;
    const frame = finish();
    const doubtful = [...unreadable].filter(
      ([name, { code }]) => DOUBTS.includes(code) && (columns?.includes(name) ?? true),
    );
    if (doubtful.length > 0 && this.#waited < MOST_WAITED) {
      for (const [name] of doubtful) unreadable.delete(name);
      this.#waited *= 2;
      return false;
    }
    this.#waited = 1;
    await batches.take(frame);
    return true;
  }
}
