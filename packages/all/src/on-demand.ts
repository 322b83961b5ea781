// The runtime of `index.ts` for short scripts in Node, which can load a module in the middle of a call. It is an entry of
// its own because that fails while other code is still importing the same package. `require` cannot wait for this
// module's `await`, so the manifest gives it `index.ts`.
import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { createDeferredRuntime, deferred, type DeferredPlugin, type PluginOutline } from '@tauline/core/internal';
import { linear } from '@tauline/linear';
import { resample } from '@tauline/resample';
import { solvers } from '@tauline/solvers';
import type { tauline as whole } from './index';
import { OUTLINES } from './outlines';

const require = createRequire(import.meta.url);

/** Under a bundler, or a tool such as tsx, `require` finds nothing or loads a second copy. */
function canRequire(): boolean {
  try {
    return require('@tauline/solvers').solvers === solvers;
  } catch {
    return false;
  }
}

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

function openRuntime(): typeof whole {
  const plugins = [...[solvers, resample, linear].map(deferred), ...OUTLINES.map(onDemand)];
  return createDeferredRuntime(plugins) as unknown as typeof whole;
}

/** A runtime with every built-in plugin. Those that most jobs do without are loaded when first used. */
export const tauline: typeof whole = canRequire() ? openRuntime() : (await import('./index')).tauline;
