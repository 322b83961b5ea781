// The entry of a Node worker thread.
import { TaulineError, type Plugin, type Runtime } from '@tauline/core';
import { createDeferredRuntime, type PluginOutline } from '@tauline/core/internal';
import { answer, workOf, type Order, type Reply } from './batch';

async function importPlugin({ name, module }: PluginOutline, work: string): Promise<Plugin> {
  const exported: unknown[] = module ? Object.values(await import(module)) : [];
  const plugin = exported.find((value) => typeof value === 'object' && (value as Plugin | null)?.name === name);
  if (plugin) return plugin as Plugin;
  const cure = 'Give it `module: import.meta.url`, in a module that exports it.';
  throw new TaulineError(
    'plugin-not-importable',
    `A thread running ${work} cannot import the plugin "${name}". ${cure}`,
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

  constructor(private readonly outlines: readonly PluginOutline[]) {
    this.#runtime = createDeferredRuntime(outlines.map((outline) => ({ ...outline, load: () => this.#load(outline) })));
  }

  #load(outline: PluginOutline): Plugin {
    const plugin = this.#imported.get(outline);
    if (plugin) return plugin;
    this.#wanted.add(outline);
    throw new Error(`The plugin "${outline.name}" is not imported yet.`);
  }

  async answer(order: Order): Promise<Reply> {
    // A fit may be long under way when it first needs a plugin, so it has them all from the start.
    if ('model' in order)
      for (const outline of this.outlines)
        if (outline.module && !this.#imported.has(outline)) this.#wanted.add(outline);
    const reply = await answer(order, async () => {
      for (const outline of this.#wanted) {
        this.#wanted.delete(outline);
        this.#imported.set(outline, await importPlugin(outline, workOf(order)));
      }
      return this.#runtime;
    });
    return this.#wanted.size > 0 ? this.answer(order) : reply;
  }
}

// The pool notices an uncaught error but not a plain exit, which would leave its task waiting for ever.
const { exit } = process;
process.on('uncaughtExceptionMonitor', () => (process.exit = exit));
process.exit = (code): never => {
  throw new Error(`it called process.exit(${code ?? ''})`);
};

let last: { key: string; importer: Importer } | undefined;

export default function work(order: Order): Promise<Reply> {
  const key = JSON.stringify(order.plugins);
  if (last?.key !== key) last = { key, importer: new Importer(order.plugins) };
  return last.importer.answer(order);
}
