// The entry for Node, which can load a module in the middle of a call. Bundlers and browsers get `index.ts`.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { createDeferredRuntime, deferred, type DeferredPlugin, type PluginOutline } from '@tauline/core/internal';
import { linear } from '@tauline/linear';
import { resample } from '@tauline/resample';
import { solvers } from '@tauline/solvers';
import { OUTLINES } from './outlines';

const require = createRequire(import.meta.url);

function onDemand(outline: PluginOutline): DeferredPlugin {
  const specifier = `@tauline/${outline.name}`;
  return {
    ...outline,
    get module() {
      return pathToFileURL(require.resolve(specifier)).href;
    },
    load: () => require(specifier)[outline.name],
  };
}

/** A runtime with every built-in plugin. Those that most jobs do without are loaded when first used. */
export const tauline = createDeferredRuntime([...[solvers, resample, linear].map(deferred), ...OUTLINES.map(onDemand)]);
