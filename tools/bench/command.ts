import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const root = join(import.meta.dirname, '../..');
const REPORT_MEMORY = 'data:text/javascript,process.on("exit",()=>console.error(process.resourceUsage().maxRSS))';

/** A folder that is removed when the process ends. */
export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'tauline-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  return folder;
}

/** Runs `tauline` as a process of its own, for its output and its peak memory. */
export function runCommand(...words: string[]): { stdout: string; megabytes: number } {
  const args = ['--import', REPORT_MEMORY, join(root, 'packages/cli/bin/tauline.js'), ...words];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  return { stdout, megabytes: Number(stderr.trim().split('\n').at(-1)) / 1024 };
}

/** The first row of statistics of `tauline fit`, and its peak memory. */
export function fitByCommand(file: string, ...flags: string[]): Record<string, number> {
  const { stdout, megabytes } = runCommand('fit', file, '--json', ...flags);
  return { ...JSON.parse(stdout).statistics[0], megabytes };
}
