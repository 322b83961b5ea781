import { counted, type Warning } from '@tauline/core';
import { renumberRows } from '@tauline/core/internal';

const COUNT = /\b(\d+) (row|quantile)s?\b/;

/** Row numbers in a message about a batch, counted from the start of the data. */
export function afterRows(message: string, rowsBefore: number, rowCount: number): string {
  if (rowsBefore === 0) return message;
  return renumberRows(
    message,
    Float64Array.from({ length: rowCount }, (_, i) => rowsBefore + i),
  );
}

/** The warnings of many batches as those of one: the first of each kind, with the counts of all added up. */
export class WarningTally {
  readonly #kinds = new Map<string, { first: Warning; count: number; batch: number }>();
  #batch = 0;

  add(warnings: readonly Warning[], rowsBefore: number, rowCount: number): void {
    this.#batch++;
    for (const warning of warnings.filter(({ aliasOf }) => !aliasOf)) {
      const { code, message } = warning;
      // A kind is a code, with any group's label and the first name in quotes.
      const kind = [code, /^[^:]*=[^:]*:/.exec(message), /"[^"]*"/.exec(message)].join();
      const key = this.#kinds.get(kind)?.batch === this.#batch ? kind + message : kind;
      const count = Number(COUNT.exec(message)?.[1] ?? 0);
      const known = this.#kinds.get(key);
      const first = known?.first ?? { code, message: afterRows(message, rowsBefore, rowCount) };
      this.#kinds.set(key, { first, count: count + (known?.count ?? 0), batch: this.#batch });
    }
  }

  get warnings(): Warning[] {
    return [...this.#kinds.values()].map(({ first, count }) => ({
      ...first,
      message: first.message.replace(COUNT, (_all, _count, noun: string) => counted(count, noun)),
    }));
  }
}
