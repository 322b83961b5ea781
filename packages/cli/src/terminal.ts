import type { Progress, Warning } from '@tauline/core';
import { withoutPasswords } from './passwords';

const STYLES = { bold: 1, red: 31, yellow: 33 };
const QUIET_MILLISECONDS = 500;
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

/** A bar on standard error. It appears only on a terminal, once the work has proved long. Notices are always printed. */
export function progressBar(): { update(progress: Progress): void; clear(): void } {
  let due = performance.now() + QUIET_MILLISECONDS;
  let shown = false;
  return {
    update({ stage, done, total, notice }) {
      if (notice) console.error(`${shown ? '\r\x1b[K' : ''}Note: ${printable(notice)}`);
      if (!isInteractive(process.stderr) || performance.now() < due) return;
      const filled = '#'.repeat(Math.round(BAR_WIDTH * Math.min(1, done / Math.max(total, 1))));
      const line = `${printable(stage)} [${filled.padEnd(BAR_WIDTH, '.')}] ${done}/${total}`;
      process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
      due = performance.now() + 100;
      shown = true;
    },
    clear() {
      if (shown) process.stderr.write('\r\x1b[K');
    },
  };
}
