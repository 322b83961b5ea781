import { existsSync, readFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import type { PluginOutline } from '@tauline/core/internal';
import type { Tinypool } from 'tinypool';
import { transfersOf, type Batch } from './batch';
import { threadsUnavailable, type Thread } from './pool';

const NO_WORK: Batch = { plugins: [], task: '', shared: undefined, seed: 0, first: 0, inputs: [] };
const BUNDLED =
  'Tauline is inside a bundle, from which a thread cannot import it. Leave "@tauline/*" out of the bundle, as external packages.';

function cannotStart(reason: string): Error {
  return threadsUnavailable(`A thread cannot be started: ${reason.split('\n')[0]}`);
}

/** In a bundle this code lies in someone else's package, or has no address at all. */
function isInOwnPackage(): boolean {
  if (!import.meta.url?.startsWith('file:')) return false;
  const manifest = new URL('../package.json', import.meta.url);
  return existsSync(manifest) && JSON.parse(readFileSync(manifest, 'utf8')).name === '@tauline/threads';
}

/** Bundled plugins name the whole application as their module, and a thread that imported it would start it again. */
function areBundled(plugins: readonly PluginOutline[]): boolean {
  const solvers = plugins.find(({ name }) => name === 'solvers');
  return solvers !== undefined && plugins.some((other) => other !== solvers && other.module === solvers.module);
}

/**
 * A thread inherits Node's flags, but cannot start with `--input-type`. A list of its own must hold no flag of the whole
 * process, so it keeps only those that say how modules are loaded.
 */
function threadFlags(): string[] | undefined {
  if (!process.execArgv.some((flag) => flag.startsWith('--input-type'))) return undefined;
  const list = { type: 'string', multiple: true } as const;
  const options = { import: list, require: { ...list, short: 'r' }, conditions: { ...list, short: 'C' } };
  const { tokens } = parseArgs({ args: process.execArgv, options, strict: false, tokens: true });
  return tokens.flatMap((token) =>
    token.kind === 'option' && Object.hasOwn(options, token.name) ? `--${token.name}=${token.value}` : [],
  );
}

// Each thread has a Tinypool of its own, because a shared one hands tasks to workers that it is already ending.
async function openPool(): Promise<Tinypool> {
  let pool: Tinypool | undefined;
  try {
    if (!isInOwnPackage()) throw new Error(BUNDLED);
    const { Tinypool } = await import('tinypool');
    // Unlike `new URL`, this does not lead a bundler to copy the file.
    const filename = import.meta.url.replace(/[^/]*$/, 'worker.js');
    // Under Deno a thread that waits on atomics never gets its task.
    pool = new Tinypool({ filename, minThreads: 1, maxThreads: 1, useAtomics: false, execArgv: threadFlags() });
    // A worker that dies in a task rejects it, and one that dies between tasks is replaced.
    pool.on('error', () => {});
    await pool.run(NO_WORK);
    return pool;
  } catch (error) {
    pool?.destroy().catch(() => {});
    throw cannotStart(error instanceof Error ? error.message : String(error));
  }
}

/** One of Node's worker threads. If it cannot be had, `send` rejects with the code `threads-unavailable`. */
export function startThread(): Thread {
  let opening: Promise<Tinypool> | undefined;
  return {
    async send(order) {
      if (!opening && areBundled(order.plugins)) throw cannotStart(BUNDLED);
      opening ??= openPool();
      return (await opening).run(order, { transferList: transfersOf(order) as never });
    },
    stop: () => opening?.then((pool) => pool.destroy()).catch(() => {}),
  };
}
