import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { TaulineError, type Plugin } from '@tauline/core';

const PARTS = ['models', 'simulations', 'solvers', 'terms', 'tasks', 'extensions'];

/** The plugins that a package or file exports. It is looked for from the current folder. */
export async function importPlugins(specifier: string): Promise<Plugin[]> {
  let exported: object;
  try {
    exported = await import(pathToFileURL(createRequire(resolve('index.js')).resolve(specifier)).href);
  } catch (error) {
    throw new TaulineError(
      'bad-plugin',
      `Cannot load the plugin "${specifier}": ${(error as Error).message.split('\n')[0]}`,
    );
  }
  const plugins = Object.values(exported).filter(
    (value) => typeof value?.name === 'string' && PARTS.some((part) => part in value),
  );
  if (plugins.length === 0) throw new TaulineError('bad-plugin', `"${specifier}" exports no plugin.`);
  return plugins;
}
