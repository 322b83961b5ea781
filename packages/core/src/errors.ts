import type { ErrorCode, WarningCode } from './codes';

/** Something the user should know about a result that stands. */
export interface Warning {
  /** An error's code when a part of the work, such as one column, was given up for that error. */
  readonly code: WarningCode | ErrorCode;
  readonly message: string;
  /** Marks a repeat of the warning before it under a code of an earlier release. It holds the present code. */
  readonly aliasOf?: Warning['code'];
}

export type Warn = (code: Warning['code'], message: string) => void;

/** Why something has no result: an error, as plain data. */
export interface Failure {
  readonly code: ErrorCode;
  readonly message: string;
}

/** Every refusal and failure. The `code` is stable; the message names the cause and the cure. */
export class TaulineError extends Error {
  override readonly name = 'TaulineError';
  readonly code: ErrorCode;
  /** `'input'` when the data or options are at fault, `'failure'` when a computation on valid input did not succeed. */
  readonly kind: 'input' | 'failure';

  constructor(code: ErrorCode, message: string, options: { kind?: 'input' | 'failure'; cause?: unknown } = {}) {
    super(message, 'cause' in options ? { cause: options.cause } : undefined);
    this.code = code;
    this.kind = options.kind ?? 'input';
  }
}

/** A refusal that knows every row which it is about, so that the others can still be scored. */
export class RowError extends TaulineError {
  /** Private, so that a logged error does not list them. */
  readonly #rows: ArrayLike<number>;

  constructor(code: ErrorCode, message: string, rows: ArrayLike<number>) {
    super(code, message);
    this.#rows = rows;
  }

  get rows(): ArrayLike<number> {
    return this.#rows;
  }
}

/** Edit distance, with a swap of neighbours as one edit. */
function editDistance(a: string, b: string): number {
  let older = [0];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      row[j] = Math.min(previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] === b[j - 1] ? 0 : 1));
      if (i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1]) row[j] = Math.min(row[j], older[j - 2] + 1);
    }
    older = previous;
    previous = row;
  }
  return previous[b.length];
}

/** A short list for a message: `a, b, c and 4 more`. */
export function listSome(items: readonly (string | number)[], most = 8): string {
  const shown = items.slice(0, most).join(', ');
  return items.length > most ? `${shown} and ${items.length - most} more` : shown;
}

/** The same for names, each in double quotes. */
export function listQuoted(names: readonly string[], most?: number): string {
  return listSome(
    names.map((name) => `"${name}"`),
    most,
  );
}

/** A sentence that proposes the candidate nearest to a mistaken name, or lists the candidates. */
export function suggest(name: string, candidates: readonly string[]): string {
  let best: string | undefined;
  let least = Math.max(1, Math.floor(name.length / 3)) + 1;
  for (const candidate of name.length <= 100 ? candidates : []) {
    if (Math.abs(candidate.length - name.length) >= least) continue;
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase());
    if (distance < least && distance < name.length) {
      best = candidate;
      least = distance;
    }
  }
  if (best !== undefined) return `Did you mean "${best}"?`;
  return candidates.length > 0 ? `Choose from: ${listSome(candidates, 24)}.` : 'There are none.';
}

/** `1 row`, `2 rows`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted)
    throw new TaulineError('aborted', 'The work was cancelled.', { kind: 'failure', cause: signal.reason });
}

/** Throws the error for an option. The problem completes the sentence that begins `The option "name"`. */
export function refuseOption(name: string, problem: string): never {
  throw new TaulineError('bad-option', `The option "${name}" ${problem}${/[.?]$/.test(problem) ? '' : '.'}`);
}

/** The results of some work, or none if it is refused. */
export function unlessFaulty<Item>(work: () => Item[]): Item[] {
  try {
    return work();
  } catch (error) {
    if (error instanceof TaulineError) return [];
    throw error;
  }
}
