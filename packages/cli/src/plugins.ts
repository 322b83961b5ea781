import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { createRuntime, TaulineError, type Plugin, type Runtime } from '@tauline/core';
import { linear } from '@tauline/linear';

const PARTS = ['models', 'simulations', 'solvers', 'terms', 'tasks', 'extensions'];

function pluginsIn(exported: object): Plugin[] {
  return Object.values(exported).filter(
    (value) => typeof value?.name === 'string' && PARTS.some((part) => part in value),
  );
}

/** The plugins that a package or file exports. It is looked for from the current folder. */
async function importPlugins(specifier: string): Promise<Plugin[]> {
  let exported: object;
  try {
    const path = /\.[cm]?js$/.test(specifier) && existsSync(specifier) ? resolve(specifier) : specifier;
    exported = await import(pathToFileURL(createRequire(resolve('index.js')).resolve(path)).href);
  } catch (error) {
    throw new TaulineError(
      'bad-plugin',
      `Cannot load the plugin "${specifier}": ${(error as Error).message.split('\n')[0]}`,
    );
  }
  const plugins = pluginsIn(exported);
  if (plugins.length === 0) throw new TaulineError('bad-plugin', `"${specifier}" exports no plugin.`);
  return plugins;
}

/** The built-in package of this name, if `@tauline/all` has one. */
async function builtIn(name: string): Promise<Plugin[]> {
  if (!/^[a-z]+$/.test(name)) return [];
  let path: string;
  try {
    path = createRequire(createRequire(import.meta.url).resolve('@tauline/all')).resolve(`@tauline/${name}`);
  } catch {
    return [];
  }
  return pluginsIn(await import(pathToFileURL(path).href));
}

/** Loading every plugin takes longer than a small fit, so the runtime grows only when something is missing from it. */
export class Plugins {
  readonly #specifiers: readonly string[];
  #full: Promise<Runtime> | undefined;

  /** @param specifiers the user's own plugins */
  constructor(specifiers: readonly string[]) {
    this.#specifiers = specifiers;
  }

  async #withOwn(base: Runtime): Promise<Runtime> {
    const own = await Promise.all(this.#specifiers.map(importPlugins));
    return own.flat().reduce<Runtime>((runtime, plugin) => runtime.use(plugin), base);
  }

  full(): Promise<Runtime> {
    return (this.#full ??= import('@tauline/all').then(({ tauline }) => this.#withOwn(tauline.untyped)));
  }

  /** A runtime that has this model, if any plugin has. */
  async withModel(model: string): Promise<Runtime> {
    try {
      const named = model === 'linear' ? [] : await builtIn(model);
      const base = [linear, ...named].reduce<Runtime>(
        (runtime, plugin) => runtime.use(plugin),
        createRuntime().untyped,
      );
      const runtime = await this.#withOwn(base);
      if (runtime.models.some(({ name }) => name === model)) return runtime;
    } catch (error) {
      if (!(error instanceof TaulineError) || error.code !== 'missing-plugin') throw error;
    }
    return this.full();
  }

  /** Does the work, and again with every plugin if it was refused for what one of them might supply. */
  async attempt<Result>(runtime: Runtime, work: (runtime: Runtime) => Result | Promise<Result>): Promise<Result> {
    try {
      return await work(runtime);
    } catch (error) {
      const lacking = error instanceof TaulineError && /^(missing-plugin|unknown-(?!column|option))/.test(error.code);
      if (!lacking || runtime === (await this.full())) throw error;
      return work(await this.full());
    }
  }
}
