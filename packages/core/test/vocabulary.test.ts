import { createRuntime, defineModel, definePlugin, formerName, option } from '@tauline/core';
import { linear } from '@tauline/linear';
import { Random, range } from '@tauline/numeric';
import * as v from 'valibot';
import { expect, it } from 'vitest';

const model = defineModel({
  name: 'renamed',
  description: 'A toy.',
  capabilities: [],
  options: {
    replicates: option.replicates,
    draws: formerName('replicates', option.replicates),
    method: v.optional(v.string()),
  },
  conditions: { replicates: { method: ['bootstrap'] } },
  formerNames: { statistics: { below: 'shareBelow' }, warnings: { 'draws-lost': 'lost-draws' } },
  fit(_, { replicates }, { warn }) {
    warn('lost-draws', 'Some were lost.');
    return { coefficients: [], statistics: [{ replicates, shareBelow: 0.5 }], rowsUsed: 0, rowsDropped: 0, state: {} };
  },
  predict: () => ({}),
});
const tl = createRuntime()
  .use(definePlugin({ name: 'toy', models: [model] }))
  .use(linear);

it('keeps the released names of options, fields and codes beside the present ones', async () => {
  const fit = await tl.fit('renamed', [], { draws: 7, method: 'bootstrap' });
  expect(fit.options).toMatchObject({ draws: 7, replicates: 7 });
  expect(fit.statistics).toEqual([{ replicates: 7, shareBelow: 0.5, below: 0.5 }]);
  expect(fit.warnings).toMatchObject([{ code: 'lost-draws' }, { code: 'draws-lost', aliasOf: 'lost-draws' }]);
  expect((await tl.fit('renamed', [], fit.options)).statistics).toEqual(fit.statistics);
  await expect(tl.fit('renamed', [], { draws: 7, replicates: 8 })).rejects.toThrow(/another name for "replicates"/);
  expect(tl.describe('model', 'renamed').map(({ name }) => name)).not.toContain('draws');
});

it('reports an option that has no effect with the others given', async () => {
  const { warnings } = await tl.fit('renamed', [], { draws: 7 });
  expect(warnings.at(-1).message).toBe('The option "draws" has no effect here: it needs "method" set to "bootstrap".');
});

it('saves the covariance of a wide factor in less room than the coefficients, and loses no digit', async () => {
  const random = new Random(1);
  const x = range(20_000).map(() => 1.7e9 + 1e5 * random.normal());
  const data = { x, g: x.map((_, i) => `g${i % 160}`), y: x.map((value) => value / 1e5 + random.normal()) };
  const options = { formula: 'y ~ x + g', tau: [0.31, 0.73] };
  const fit = await tl.fit('linear', data, options);
  const saved = fit.toJSON();
  expect(JSON.stringify(saved.uncertainty).length).toBeLessThan(JSON.stringify(saved.coefficients).length);
  const errors = (of, shift) =>
    of.predict({ x: [1.7e9 - shift], g: ['g7'] }, { interval: true }).columns.numbers('stdError0.31');
  expect(errors(tl.load(saved), 0)).toEqual(errors(fit, 0));
  const centred = await tl.fit('linear', { ...data, x: x.map((value) => value - 1.7e9) }, options);
  expect(errors(fit, 0)[0] / errors(centred, 1.7e9)[0]).toBeCloseTo(1, 6);
});
