// The simulations of Tan, Battey and Zhou (2022), with their settings: vectors only, and fixed bandwidth constants.
import { createRuntime } from '@tauline/core';
import { distributed } from '@tauline/distributed';
import { mean } from '@tauline/numeric';
import { expect, it } from 'vitest';

const tl = createRuntime().use(distributed);
const rounds = (count) => ({
  pooling: 'never',
  start: 'master-smoothed',
  bandwidthScale: 2.5,
  rounds: count,
  inference: 'none',
});
const [average, pooled] = [
  { method: 'average', inference: 'none' },
  { method: 'exact', inference: 'none' },
];

async function errors(options) {
  const { statistics } = await tl.simulate('distributed', options);
  console.table(statistics);
  return Object.fromEntries(statistics.map(({ fit, error }) => [fit, Number(error)]));
}

it('estimation with 50 shards', async () => {
  const twoStep = { ...rounds(10), method: 'two-step' };
  const fits = {
    average,
    one: rounds(1),
    four: rounds(4),
    ten: rounds(10),
    pooled,
    twoStep,
    usual: { inference: 'none' },
  };
  const found = await errors({ shards: 50, replicates: 50, fits });
  const published = {
    average: [0.077, 0.12],
    one: [0.159, 0.25],
    four: [0.076, 0.25],
    ten: [0.075, 0.25],
    pooled: [0.069, 0.12],
  };
  for (const [name, [value, margin]] of Object.entries(published))
    expect.soft(Math.abs(found[name] / value - 1), name).toBeLessThan(margin);
});

it('estimation with 1000 shards', async () => {
  const found = await errors({ shards: 1000, replicates: 10, fits: { average, ten: rounds(10), pooled } });
  expect(found.ten).toBeLessThan(0.8 * found.average);
});

async function intervals(fits) {
  const { tables } = await tl.simulate('distributed', {
    design: 'intervals',
    shards: 100,
    rows: 200,
    replicates: 100,
    fits,
  });
  const figures = Object.keys(fits).map((name) => {
    const rows = tables.terms.toRows().filter(({ fit }) => fit === name);
    const over = (from, to, key) => mean(rows.slice(from, to).map((row) => Number(row[key])));
    return [
      name,
      { first: over(1, 3, 'coverage'), rest: over(3, 11, 'coverage'), width: over(3, 11, 'width') },
    ] as const;
  });
  console.table(Object.fromEntries(figures));
  for (const [name, { rest }] of figures.filter(([name]) => name !== 'average')) {
    expect.soft(rest, name).toBeGreaterThan(0.87);
    expect.soft(rest, name).toBeLessThan(0.99);
  }
  return Object.fromEntries(figures);
}
const paper = { pooling: 'never', bandwidthScale: 1.5 };

it('Wald and bootstrap intervals', async () => {
  const kinds = ['iid', 'kernel', 'bootstrap', 'shard-bootstrap'].map((inference) => [
    inference,
    { ...paper, rounds: 10, inference },
  ]);
  const found = await intervals({
    ...Object.fromEntries(kinds),
    average: { ...paper, method: 'average', inference: 'iid' },
    usual: {},
  });
  expect.soft(Math.abs(found.iid.width / 0.19 - 1)).toBeLessThan(0.15);
  expect.soft(found.average.first).toBeLessThan(0.85);
});

it('score intervals', async () => {
  const found = await intervals({
    score: { bandwidthScale: 1.5, rounds: 10, inference: 'score', projectScores: false },
  });
  expect(Math.abs(found.score.width / 0.161 - 1)).toBeLessThan(0.15);
});

let sparseErrors;

function sparse() {
  const full = { lambda: 'validation', nonzero: 5, bandwidthScale: 0.75 };
  const fits = {
    average: { lambda: 'validation', method: 'average' },
    one: { ...full, rounds: 1 },
    full,
    pooled: { ...full, shards: 1 },
  };
  return (sparseErrors ??= errors({ design: 'sparse', shards: 20, rows: 400, replicates: 5, fits }));
}

it('a sparse model', async () => {
  const found = await sparse();
  expect.soft(found.full).toBeLessThan(Math.min(found.one, found.average));
  expect.soft(found.full).toBeLessThan(1.3 * found.pooled);
});

it.fails('a sparse model after one round, which is published as clearly better than the average', async () => {
  const found = await sparse();
  expect(found.one).toBeLessThan(0.8 * found.average);
});
