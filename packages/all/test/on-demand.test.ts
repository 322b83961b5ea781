import { execFileSync } from 'node:child_process';
import { tauline } from '@tauline/all';
import { createRuntime, definePlugin } from '@tauline/core';
import { createDeferredRuntime, deferred } from '@tauline/core/internal';
import { describe, expect, it } from 'vitest';
import { OUTLINES } from '../src/outlines';

const data = { y: [1, 3, 2, 5, 4, 7], event: [1, 1, 0, 1, 1, 1], x: [1, 2, 3, 4, 5, 6] };

function watched() {
  const loaded = new Set();
  const entries = tauline.plugins.map((plugin) => ({
    ...deferred(plugin),
    load: () => (loaded.add(plugin.name), plugin),
  }));
  return { loaded, runtime: createDeferredRuntime(entries) };
}

describe('plugins that are loaded on demand', () => {
  it('have outlines that say what they add', () => {
    const real = tauline
      .outlines()
      .slice(3)
      .map(({ module: _module, tasks: _tasks, ...outline }) =>
        Object.fromEntries(Object.entries(outline).filter(([, names]) => names.length > 0)),
      );
    expect(OUTLINES).toEqual(real);
  });

  it('stay unloaded until a model or a term of theirs is used', async () => {
    const { loaded, runtime } = watched();
    await runtime.fit('linear', data, { formula: 'y ~ log(x)' });
    expect([...loaded].sort()).toEqual(['linear', 'solvers']);
    await runtime.fit('censored', data, { formula: 'Surv(y, event) ~ x', inference: 'none' });
    expect([...loaded].sort()).toEqual(['censored', 'linear', 'solvers', 'survival']);
  });

  it('are listed in the usual order, whichever was used first', () => {
    const { runtime } = watched();
    runtime.model('neural');
    expect(runtime.models).toEqual(tauline.models);
  });

  it('lend their names to the suggestion for a wrong one', () =>
    expect(() => watched().runtime.model('censord')).toThrow('"censored"'));

  it('clash with a further plugin as they would if they were loaded', () => {
    const rival = definePlugin({ name: 'rival', models: [tauline.model('kernel')] });
    expect(() => watched().runtime.use(rival)).toThrow('"kernel" and "rival" both define');
    expect(() => watched().runtime.use(definePlugin({ name: 'mixed' }))).toThrow('Two different plugins');
    expect(() => watched().runtime.use(null)).toThrow('A plugin must be an object');
    expect(() => createRuntime().use(rival)).not.toThrow();
  });

  it('meet what a further plugin requires', () => {
    const { loaded, runtime } = watched();
    const larger = runtime.use(definePlugin({ name: 'mine', requires: ['survival'] }));
    expect([...loaded]).toEqual(['survival']);
    expect(larger.plugins.map(({ name }) => name)).toEqual([...tauline.plugins.map(({ name }) => name), 'mine']);
  });

  it.each([[[]], [['--import', 'tsx']]])(
    'are the very plugins that their packages export, in Node with %j',
    (flags) => {
      const script = `
      import { tauline } from '@tauline/all/on-demand';
      const plugins = tauline.plugins;
      const { kernel } = await import('@tauline/kernel');
      console.log(JSON.stringify([plugins.includes(kernel), plugins.length]));`;
      // These settings keep tsx from sending the imports to the sources.
      const env = { ...process.env, TSX_TSCONFIG_PATH: 'tools/bench/tsconfig.json' };
      const output = execFileSync(process.execPath, [...flags, '--input-type=module', '-e', script], {
        encoding: 'utf8',
        env,
      });
      expect(JSON.parse(output)).toEqual([true, tauline.plugins.length]);
    },
  );
});
