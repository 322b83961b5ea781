import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { TaulineError, type Plugin, type Runtime } from '@tauline/core';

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

/** The built-in plugins, and the user's own. */
export async function openRuntime(specifiers: readonly string[]): Promise<Runtime> {
  const { tauline } = await import('@tauline/all/on-demand');
  const own = await Promise.all(specifiers.map(importPlugins));
  return own.flat().reduce<Runtime>((runtime, plugin) => runtime.use(plugin), tauline.untyped);
}
