import type { Plugin } from '../plugin';
import { outlineOf, Registry, type PluginOutline, type PluginPart, type PluginSet } from './registry';
import { runtimeOf, type Runtime } from './runtime';

/** A plugin that is loaded when something that it adds is first asked for. */
export interface DeferredPlugin extends PluginOutline {
  load(): Plugin;
}

/** The same as a registry of all the plugins in turn, but it loads only those that are used. */
class DeferredPlugins implements PluginSet {
  readonly #loaded = new Map<DeferredPlugin, Plugin>();
  #registry = new Registry([]);

  constructor(private readonly entries: readonly DeferredPlugin[]) {}

  #include(entry: DeferredPlugin): void {
    if (this.#loaded.has(entry)) return;
    const plugin = entry.load();
    const earlier = this.entries.slice(0, this.entries.indexOf(entry));
    for (const other of earlier) if (plugin.requires?.includes(other.name)) this.#include(other);
    this.#loaded.set(entry, plugin);
  }

  #load(wanted: readonly DeferredPlugin[]): Registry {
    if (wanted.every((entry) => this.#loaded.has(entry))) return this.#registry;
    try {
      for (const entry of wanted) this.#include(entry);
    } finally {
      this.#registry = new Registry(this.entries.flatMap((entry) => this.#loaded.get(entry) ?? []));
    }
    return this.#registry;
  }

  #adding(part: PluginPart, name: string): DeferredPlugin[] {
    return this.entries.filter((entry) => entry[part]?.includes(name));
  }

  having(part: PluginPart, name: string): Registry {
    return this.#load(this.#adding(part, name));
  }

  complete(): Registry {
    return this.#load(this.entries);
  }

  /** What the new plugin requires, or might clash with, is loaded now, so that it is refused now if it must be. */
  with(plugin: Plugin): PluginSet {
    const related = (each: Plugin | string): DeferredPlugin[] => {
      const name = typeof each === 'string' ? each : each.name;
      const namesakes = this.entries.filter((entry) => entry.name === name);
      if (typeof each === 'string') return namesakes;
      const { name: _name, module: _module, ...parts } = outlineOf(each);
      const rivals = Object.entries(parts).flatMap(([part, names]) =>
        names.flatMap((own) => this.#adding(part as PluginPart, own)),
      );
      return [...namesakes, ...rivals, ...(each.requires ?? []).flatMap(related)];
    };
    const before = this.#load(typeof plugin?.name === 'string' ? related(plugin) : []);
    const added = before.with(plugin).plugins.slice(before.plugins.length);
    const larger = new DeferredPlugins([...this.entries, ...added.map(deferred)]);
    larger.#load([...this.#loaded.keys()]);
    return larger;
  }

  outlines(): PluginOutline[] {
    return this.entries.map((entry) => {
      const { load: _load, ...outline } = entry;
      const plugin = this.#loaded.get(entry);
      return plugin ? outlineOf(plugin) : outline;
    });
  }
}

/** A plugin that is at hand already, in the same form. */
export function deferred(plugin: Plugin): DeferredPlugin {
  return { ...outlineOf(plugin), load: () => plugin };
}

/** A runtime that behaves as if it used each plugin in turn. A plugin must come after those that it requires. */
export function createDeferredRuntime(plugins: readonly DeferredPlugin[]): Runtime {
  return runtimeOf(new DeferredPlugins(plugins));
}
