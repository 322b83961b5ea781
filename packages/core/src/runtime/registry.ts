import type { ErrorCode } from '../codes';
import { suggest, TaulineError } from '../errors';
import type { Task } from '../executor';
import { builtInFunctions } from '../formula/functions';
import type { FormulaFunction } from '../formula/values';
import type { Model, Simulation } from '../model';
import type { Plugin } from '../plugin';
import type { Solver } from '../solver';

/** Things of one kind, by name. */
export class Catalogue<Item extends { readonly name: string }> {
  readonly items = new Map<string, Item>();
  readonly #owners = new Map<string, string>();

  constructor(readonly kind: string) {}

  add(owner: string, items: readonly Item[] = []): this {
    for (const item of items) {
      const earlier = this.#owners.get(item.name);
      if (earlier !== undefined) {
        throw new TaulineError(
          'plugin-clash',
          `The plugins "${earlier}" and "${owner}" both define the ${this.kind} "${item.name}". Rename one.`,
        );
      }
      this.items.set(item.name, item);
      this.#owners.set(item.name, owner);
    }
    return this;
  }

  get(name: string): Item {
    const item = this.items.get(name);
    if (item) return item;
    const advice = suggest(String(name), [...this.items.keys()]);
    throw new TaulineError(
      `unknown-${this.kind}` as ErrorCode,
      `There is no ${this.kind} "${name}" in the plugins in use. ${advice}`,
    );
  }
}

const NAMED_PARTS = ['models', 'simulations', 'solvers', 'terms', 'tasks'] as const;
export type PluginPart = (typeof NAMED_PARTS)[number] | 'extensions';

/** The names of what a plugin adds. For `extensions` they are those of the lists. */
export type PluginOutline = Pick<Plugin, 'name' | 'module'> & { readonly [Part in PluginPart]?: readonly string[] };

export function outlineOf(plugin: Plugin): PluginOutline {
  const parts = NAMED_PARTS.map((part) => [part, (plugin[part] ?? []).map(({ name }) => name)]);
  const { name, module, extensions = {} } = plugin;
  return { name, module, ...Object.fromEntries(parts), extensions: Object.keys(extensions) };
}

/** The plugins of a runtime, which need not all be loaded yet. */
export interface PluginSet {
  /** A registry that has the named thing, if an outline names it. */
  having(part: PluginPart, name: string): Registry;
  complete(): Registry;
  with(plugin: Plugin): PluginSet;
  outlines(): PluginOutline[];
}

/** All that a list of plugins adds. */
export class Registry implements PluginSet {
  readonly plugins: Plugin[] = [];
  readonly models = new Catalogue<Model>('model');
  readonly simulations = new Catalogue<Simulation>('simulation');
  readonly solvers = new Catalogue<Solver>('solver');
  readonly tasks = new Catalogue<Task>('task');
  readonly terms = new Catalogue<FormulaFunction>('function').add('core', builtInFunctions);
  readonly extensions = new Map<string, Catalogue<{ readonly name: string }>>();

  constructor(plugins: readonly Plugin[]) {
    for (const plugin of plugins) this.#add(plugin);
  }

  having(): Registry {
    return this;
  }

  complete(): Registry {
    return this;
  }

  with(plugin: Plugin): Registry {
    return new Registry([...this.plugins, plugin]);
  }

  outlines(): PluginOutline[] {
    return this.plugins.map(outlineOf);
  }

  #add(plugin: Plugin): void {
    if (typeof plugin?.name !== 'string' || typeof plugin !== 'object' || 'fit' in plugin) {
      throw new TaulineError(
        'bad-plugin',
        'A plugin must be an object with a name, such as definePlugin({ name, models }).',
      );
    }
    if (this.plugins.includes(plugin)) return;
    for (const required of plugin.requires ?? []) {
      if (typeof required !== 'string') this.#add(required);
      else if (!this.plugins.some(({ name }) => name === required)) {
        throw new TaulineError(
          'missing-plugin',
          `The plugin "${plugin.name}" requires the plugin "${required}". Call use() with that one first.`,
        );
      }
    }
    if (this.plugins.some(({ name }) => name === plugin.name)) {
      throw new TaulineError(
        'plugin-clash',
        `Two different plugins are named "${plugin.name}". Rename one, or check for two installed versions.`,
      );
    }
    this.plugins.push(plugin);
    this.models.add(plugin.name, plugin.models);
    this.simulations.add(plugin.name, plugin.simulations);
    this.solvers.add(plugin.name, plugin.solvers);
    this.tasks.add(plugin.name, plugin.tasks);
    this.terms.add(plugin.name, plugin.terms);
    for (const [list, items] of Object.entries(plugin.extensions ?? {})) {
      this.extensions.set(list, (this.extensions.get(list) ?? new Catalogue(list)).add(plugin.name, items));
    }
  }
}
