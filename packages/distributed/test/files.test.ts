import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createRuntime } from '@tauline/core';
import { distributed } from '@tauline/distributed';
import { shardFiles } from '@tauline/io/node';
import { linear } from '@tauline/linear';
import { Random, range } from '@tauline/numeric';
import { afterAll, expect, it } from 'vitest';

const tl = createRuntime().use(linear).use(distributed).use(shardFiles);
const folder = mkdtempSync(join(tmpdir(), 'tauline-shards-'));
afterAll(() => rmSync(folder, { recursive: true }));

// Each file is one region, and only the last has anyone who is unsure.
const random = new Random(1);
const parts = ['east', 'north', 'south'].map((region, k) =>
  range(150).map((i) => ({
    y: random.normal(),
    x: random.normal(),
    region,
    vote: ['yes', 'no', 'unsure'][i % (k === 2 ? 3 : 2)],
    smokes: i % 5 ? 'no' : 'yes',
  })),
);
parts.forEach((rows, k) => {
  const lines = [Object.keys(rows[0]), ...rows.map(Object.values)];
  writeFileSync(join(folder, `${k}.csv`), lines.join('\n'));
});
const files = join(folder, '*.csv');
// No category's rows times this level is a whole number, so the solution is unique.
const options = { formula: 'y ~ x + vote', tau: 0.371, inference: 'none' };

it.each([undefined, 'region != "north" & smokes == "no" & x > -1'])(
  'fits files as it fits all their rows, with the subset %s',
  async (subset) => {
    const apart = await tl.fit('distributed', [], { ...options, files, subset, method: 'exact' });
    const together = await tl.fit('linear', parts.flat(), { ...options, subset });
    expect(apart.rowsUsed).toBe(together.rowsUsed);
    expect(apart.coefficients).toMatchObject(
      together.coefficients.map(({ term, estimate }) => ({ term, estimate: expect.closeTo(estimate, 9) })),
    );
  },
);

it.each([
  ['region != "nort"', /"east", "north", "south"/],
  ['x > mean(x)', /cannot use mean/],
])('refuses the subset %s', (subset, message) =>
  expect(tl.fit('distributed', [], { ...options, files, subset })).rejects.toThrow(message),
);

it('makes the checks of the inference that it makes of rows in memory', async () => {
  const rows = range(900).map((i) => ({
    y: Math.round(2 * random.normal()),
    kind: i % 300 === 0 ? 'rare' : ['common', 'common', 'common', 'common', 'thin'][i % 45 ? 0 : 4],
  }));
  for (const k of range(3)) {
    const lines = rows.slice(300 * k, 300 * (k + 1)).map(({ y, kind }) => `${y},${kind}`);
    writeFileSync(join(folder, `${k}.txt`), ['y,kind', ...lines].join('\n'));
  }
  const given = { formula: 'y ~ kind', tau: [0.002, 0.1, 0.5], method: 'exact' };
  const apart = await tl.fit('distributed', [], { ...given, files: join(folder, '*.txt') });
  const together = await tl.fit('linear', rows, { formula: given.formula, tau: given.tau, inference: 'kernel' });
  const doubts = ({ warnings }) =>
    warnings.map(({ message }) => message).filter((text) => /^Inference is unreliable|what rests on/.test(text));
  expect(doubts(apart)).toEqual(doubts(together));
  expect(doubts(apart).join()).toMatch(/too few rows lie beyond.*ties leave.*thin.*rests on "kind\[rare\]" \(3 rows/);
  expect(apart.coefficient('kind[rare]', 0.5).stdError).toBeNull();
});
