// What a view has asked of the worker.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { inPageWords } from '../logic/words';
import { Recent } from '../recent';
import type { Services } from '../services';
import { ask, isCancellation } from '../state/engine';

export interface Answer<Value> {
  /** While the answer is pending, this is the one before it, if there was one. */
  readonly value?: Value;
  readonly error?: Error;
  readonly isPending: boolean;
  retry(): void;
}

const ANSWERS_KEPT = 24;
/** With these, what has been seen can be seen again while the worker is busy. */
const answers = new Recent<string, unknown>(ANSWERS_KEPT);

/**
 * @param key plain data that tells this request from every other
 * @param isWanted a hidden view asks for nothing
 */
export function useAnswer<Value>(
  label: string,
  key: unknown,
  request: (services: Services) => Promise<Value>,
  isWanted = true,
): Answer<Value> {
  const name = JSON.stringify([label, key]);
  const [last, setLast] = useState<{ name?: string; value?: Value; error?: Error }>({});
  const [attempt, setAttempt] = useState(0);
  const known = (answers.get(name) ?? (last.name === name ? last.value : undefined)) as Value | undefined;
  useEffect(() => {
    if (known !== undefined) return setLast({ name, value: known });
    if (!isWanted) return undefined;
    const unwanted = new AbortController();
    const settle = (outcome: typeof last): void => {
      if (!unwanted.signal.aborted) setLast({ name, ...outcome });
    };
    request(ask(label, unwanted.signal)).then(
      (value) => settle({ value: answers.set(name, value) as Value }),
      (error: Error) => settle({ error }),
    );
    return () => unwanted.abort();
  }, [name, attempt, isWanted]);
  const error = known === undefined && last.name === name ? last.error : undefined;
  const retry = (): void => {
    setLast({});
    setAttempt(attempt + 1);
  };
  return { value: known ?? last.value, error, isPending: known === undefined && !error, retry };
}

/** What stands in the place of an answer that is not there. */
export function Lacking({ answer }: { answer: Answer<unknown> }): JSX.Element | null {
  const { value, error, retry } = answer;
  if (!error) return value === undefined ? <p class="waiting">Waiting…</p> : null;
  return (
    <p class="problem" role="status">
      {inPageWords(error.message)}{' '}
      {isCancellation(error) && (
        <button type="button" class="small" onClick={retry}>
          Try again
        </button>
      )}
    </p>
  );
}
