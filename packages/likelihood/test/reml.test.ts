import { createRuntime, defineModel, definePlugin, option } from '@tauline/core';
import { fromColumns, gather } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';
import { covarianceRoots, MixedEquations, readRandomTerms } from '../src/reml';

const sleep = readData('sleepstudy');
const [y, days] = [sleep.numbers('Reaction'), sleep.numbers('Days')];
const w = y.map((_, i) => 1 + ((i + 1) % 4));
const data = sleep.with(
  new Map([
    ['w', w],
    ['phase', days.map((day) => Math.floor(day / 4))],
  ]),
);
const { reml } = readReference<{ reml: { formula: string; beta: number[]; variance: number; fitted: number[] }[] }>(
  'mixed',
);

function expectLike(found, { beta, variance, fitted }) {
  const own = [...found.coefficients, found.variance, ...gather(found.fitted, [0, 76, 179])];
  [...beta, variance, ...fitted].forEach((value, j) => expect(own[j] / value).toBeCloseTo(1, 4));
}

const model = defineModel({
  name: 'gaussian',
  description: 'A weighted linear mixed model.',
  capabilities: [],
  options: { formula: option.formula },
  async fit(frame, { formula }, context) {
    const design = context.design(frame, { formula, specials: ['|'] });
    const blocks = readRandomTerms(design, context).map(({ schema, z, codes }) => ({
      z,
      codes,
      count: schema.levels.length,
      roots: covarianceRoots('general', schema.families),
    }));
    const equations = new MixedEquations(design.x, blocks);
    const state = await equations.estimate(design.y, w);
    equations.release();
    return { coefficients: [], statistics: [], rowsUsed: design.rowsUsed, rowsDropped: 0, state };
  },
  predict: () => ({ rows: new Int32Array() }),
});
const tl = createRuntime().use(definePlugin({ name: 'gaussian', models: [model] }));

it.each(reml)('equals weighted lmer for $formula', async (expected) => {
  expectLike((await tl.fit('gaussian', data, { formula: expected.formula })).state, expected);
});

it('treats a ridge-penalised block of indicators as a random intercept', async () => {
  const { codes, levels } = sleep.factor('Subject');
  const z = fromColumns(
    y.length,
    levels.map((_, level) => y.map((_y, i) => Number(codes[i] === level))),
  );
  const roots = covarianceRoots(
    'identity',
    levels.map(() => 0),
  );
  const equations = new MixedEquations(fromColumns(y.length, [y.map(() => 1), days]), [
    { z, codes: new Int32Array(y.length), count: 1, roots },
  ]);
  expectLike(await equations.estimate(y, w), reml[0]);
  equations.release();
});

it.each([
  ['Reaction ~ Days + (1 | log(w))', /write a column/],
  ['Reaction ~ Days + (1 | Subject) + (Days | Subject)', /twice/],
])('refuses %s', async (formula, message) => {
  await expect(tl.fit('gaussian', data, { formula })).rejects.toThrow(message);
});
