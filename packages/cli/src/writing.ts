import { writeAtomically } from '@tauline/io/node';

/** Lets Ctrl-C wait the moment it takes to remove a file that is half written. */
export async function writeInterruptibly(write: (options: { signal: AbortSignal }) => Promise<void>): Promise<void> {
  const controller = new AbortController();
  const stop = (signal: NodeJS.Signals): void => controller.abort(signal);
  process.once('SIGINT', stop).once('SIGTERM', stop);
  try {
    await write({ signal: controller.signal });
  } finally {
    process.off('SIGINT', stop).off('SIGTERM', stop);
    if (controller.signal.aborted) process.kill(process.pid, controller.signal.reason);
  }
}

/** Writes a file whole or not at all. */
export function writeWhole(path: string, contents: string | Uint8Array): Promise<void> {
  return writeInterruptibly((options) => writeAtomically(path, contents, options));
}
