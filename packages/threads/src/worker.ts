// The entry of a Node worker thread.
import { TaulineError, type Plugin, type Runtime } from '@tauline/core';
import { createDeferredRuntime, type PluginOutline } from '@tauline/core/internal';
import { answer, type Batch, type Reply } from './batch';

async function importPlugin({ name, module }: PluginOutline, task: string): Promise<Plugin> {
  const exported: unknown[] = module ? Object.values(await import(module)) : [];
  const plugin = exported.find((value) => typeof value === 'object' && (value as Plugin | null)?.name === name);
  if (plugin) return plugin as Plugin;
  const cure = 'Give it `module: import.meta.url`, in a module that exports it.';
  throw new TaulineError(
    'plugin-not-importable',
    `A thread running "${task}" cannot import the plugin "${name}". ${cure}`,
  );
}

/**
 * Imports only the plugins that the tasks use. An import cannot happen in the middle of a call, so a task that asks for
 * one more is stopped, and its batch is run again. Tasks are pure, so that changes nothing.
 */
class Importer {
  readonly #imported = new Map<PluginOutline, Plugin>();
  readonly #wanted = new Set<PluginOutline>();
  readonly #runtime: Runtime;

  constructor(outlines: readonly PluginOutline[]) {
    this.#runtime = createDeferredRuntime(outlines.map((outline) => ({ ...outline, load: () => this.#load(outline) })));
  }

  #load(outline: PluginOutline): Plugin {
    const plugin = this.#imported.get(outline);
    if (plugin) return plugin;
    this.#wanted.add(outline);
    throw new Error(`The plugin "${outline.name}" is not imported yet.`);
  }

  async answer(batch: Batch): Promise<Reply> {
    const reply = await answer(batch, async () => {
      for (const outline of this.#wanted) {
        this.#wanted.delete(outline);
        this.#imported.set(outline, await importPlugin(outline, batch.task));
      }
      return this.#runtime;
    });
    return this.#wanted.size > 0 ? this.answer(batch) : reply;
  }
}

// The pool notices an uncaught error but not a plain exit, which would leave its task waiting for ever.
const { exit } = process;
process.on('uncaughtExceptionMonitor', () => (process.exit = exit));
process.exit = (code): never => {
  throw new Error(`it called process.exit(${code ?? ''})`);
};

let last: { key: string; importer: Importer } | undefined;

export default function work(batch: Batch): Promise<Reply> {
  const key = JSON.stringify(batch.plugins);
  if (last?.key !== key) last = { key, importer: new Importer(batch.plugins) };
  return last.importer.answer(batch);
}
