import { TaulineError, type Executor } from '@tauline/core';

/** Named checks. Each throws if it fails. */
export type Checks = Record<string, () => Promise<void>>;

export interface SuiteSettings {
  /** Tells this case from others of the same name. */
  readonly title?: string;
  /** Checks to leave out, by name, each with the reason that it does not apply. */
  readonly exempt?: Readonly<Record<string, string>>;
  /** Executors that must give the same result, besides one that copies its data and works backwards. */
  readonly executors?: readonly Executor[];
}

export function ensure(condition: unknown, message: string): asserts condition {
  if (!condition) throw new Error(message);
}

export function applyExemptions(checks: Checks, exempt: SuiteSettings['exempt'] = {}): Checks {
  for (const [name, reason] of Object.entries(exempt)) {
    ensure(name in checks, `"${name}" is exempted, but is not among the checks: ${Object.keys(checks).join('; ')}.`);
    ensure(reason.trim().split(/\s+/).length >= 3, `The exemption from "${name}" needs a written reason.`);
  }
  return Object.fromEntries(Object.entries(checks).filter(([name]) => !(name in exempt)));
}

/** Numbers must agree within `tolerance` times the largest expected one. NaN agrees with NaN. */
export function ensureClose(
  actual: ArrayLike<number>,
  expected: ArrayLike<number>,
  tolerance: number,
  what: string,
): void {
  ensure(
    actual.length === expected.length,
    `${what}: ${actual.length} numbers where ${expected.length} were expected.`,
  );
  const scale = Array.from(expected).reduce(
    (most, value) => (Number.isFinite(value) ? Math.max(most, Math.abs(value)) : most),
    0,
  );
  for (let i = 0; i < actual.length; i++) {
    const close = Object.is(actual[i], expected[i]) || Math.abs(actual[i] - expected[i]) <= tolerance * scale;
    ensure(close, `${what}: number ${i} is ${actual[i]} where ${expected[i]} was expected.`);
  }
}

/** The work must end in a `TaulineError` whose message or code holds `mention`. */
export async function ensureRefused(work: () => unknown, mention: string, what: string): Promise<void> {
  try {
    await work();
  } catch (error) {
    ensure(error instanceof TaulineError, `${what} gave ${String(error)}, which is no TaulineError.`);
    ensure(
      `${error.code} ${error.message}`.includes(mention),
      `${what} gave "${error.message}", which does not mention "${mention}".`,
    );
    return;
  }
  throw new Error(`${what} was not refused.`);
}

/** Does what a remote executor may do: copies everything, and runs the inputs out of order. */
export const distantExecutor: Executor = {
  name: 'distant',
  async run({ runtime, task, shared, inputs, seed, onResult }) {
    const results = new Array<unknown>(inputs.length);
    const copy = structuredClone(shared);
    for (let index = inputs.length - 1; index >= 0; index--) {
      results[index] = structuredClone(
        await runtime.runTask({ task, shared: copy, input: structuredClone(inputs[index]), seed, index }),
      );
      onResult?.(index);
    }
    return results;
  },
  close: async () => {},
};

/** Work must stop when cancelled beforehand, and when cancelled on a report of progress that is not its last. */
export async function ensureCancellable(
  run: (options: { signal: AbortSignal; onProgress?: () => void }) => Promise<unknown>,
): Promise<void> {
  await ensureRefused(() => run({ signal: AbortSignal.abort() }), 'aborted', 'Work that was cancelled beforehand');
  const controller = new AbortController();
  let reports = 0;
  try {
    await run({ signal: controller.signal, onProgress: () => controller.abort(reports++) });
  } catch (error) {
    if (error instanceof TaulineError && error.code === 'aborted') return;
    throw error;
  }
  ensure(reports <= 2, `The work went on for ${reports} steps after it was cancelled.`);
}

/** Text that is equal for equal values, typed arrays and frames included. */
export function fingerprint(value: unknown): string {
  return JSON.stringify(value, (_key, item: unknown) => {
    if (item instanceof Map) return [...item];
    return ArrayBuffer.isView(item) ? String(item) : item;
  });
}
