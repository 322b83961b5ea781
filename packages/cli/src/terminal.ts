import type { Progress, Warning } from '@tauline/core';
import { roughDuration } from '@tauline/core/internal';
import { withoutPasswords } from './passwords';

const STYLES = { bold: 1, red: 31, yellow: 33 };
const QUIET_MILLISECONDS = 500;
const LOG_MILLISECONDS = 30_000;
const BAR_WIDTH = 24;

function isInteractive(stream: NodeJS.WriteStream): boolean {
  return Boolean(stream.isTTY) && process.env.TERM !== 'dumb';
}

export function styled(text: string, style: keyof typeof STYLES, stream: NodeJS.WriteStream = process.stdout): string {
  return isInteractive(stream) && !process.env.NO_COLOR ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

/** Text from a file or a flag, with no password and nothing that a terminal would obey. */
export function printable(text: string): string {
  return withoutPasswords(text).replace(
    /\p{Cc}/gu,
    (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

/** Writes to standard output, and waits until the reader has taken it. */
export function print(contents: string | Uint8Array): Promise<void> {
  return new Promise((resolve) => process.stdout.write(contents, () => resolve()));
}

export function printWarnings(warnings: readonly Warning[]): void {
  for (const { message } of warnings.filter(({ aliasOf }) => !aliasOf))
    console.error(`${styled('Warning:', 'yellow', process.stderr)} ${printable(message)}`);
}

export function printError(message: string): void {
  console.error(`${styled('Error:', 'red', process.stderr)} ${printable(message)}`);
}

/**
 * Progress on standard error, with the time left, once the work has proved long. A terminal gets a bar, and a log gets a
 * line now and then. Notices are always printed.
 */
export function progressBar(): { update(progress: Progress): void; clear(): void } {
  const hasBar = isInteractive(process.stderr);
  let due = performance.now() + (hasBar ? QUIET_MILLISECONDS : LOG_MILLISECONDS);
  let shown = false;
  return {
    update({ stage, done, total, notice, secondsLeft }) {
      if (notice) console.error(`${shown ? '\r\x1b[K' : ''}Note: ${printable(notice)}`);
      if (performance.now() < due) return;
      due = performance.now() + (hasBar ? 100 : LOG_MILLISECONDS);
      const count = `${done}/${total}${secondsLeft === undefined ? '' : `, about ${roughDuration(Math.ceil(secondsLeft))} left`}`;
      if (!hasBar) return console.error(`Progress: ${printable(stage)} ${count}`);
      const filled = '#'.repeat(Math.round(BAR_WIDTH * Math.min(1, done / Math.max(total, 1))));
      const line = `${printable(stage)} [${filled.padEnd(BAR_WIDTH, '.')}] ${count}`;
      process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
      shown = true;
    },
    clear() {
      if (shown) process.stderr.write('\r\x1b[K');
    },
  };
}
