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

/** A figure may miss by this many Monte Carlo errors. */
const ERRORS = 3;

/** By how many errors one fit beats another. They share their data, so this understates it. */
const lead = (better, worse) => (worse.error - better.error) / Math.hypot(better.stdError, worse.stdError);

async function errors(options) {
  const { statistics } = await tl.simulate('distributed', options);
  console.table(statistics);
  return Object.fromEntries(statistics.map((row) => [row.fit, row]));
}

it('with 50 shards, each estimator errs as published', async () => {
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
  const published = { average: 0.077, one: 0.159, four: 0.076, ten: 0.075, pooled: 0.069 };
  // The paper made 100 runs.
  for (const [name, value] of Object.entries(published))
    expect.soft(Math.abs(found[name].error - value), name).toBeLessThan(ERRORS * found[name].stdError * Math.sqrt(1.5));
});

it('with 1000 shards, ten rounds beat the average', async () => {
  const found = await errors({ shards: 1000, replicates: 10, fits: { average, ten: rounds(10), pooled } });
  expect(lead(found.ten, found.average)).toBeGreaterThan(ERRORS);
});

const shareError = (share, count) => Math.sqrt((share * (1 - share)) / count);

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
    // The paper's coverages of these 8 slopes run from 0.895 to 0.98.
    expect.soft(rest, name).toBeGreaterThan(0.895 - ERRORS * shareError(0.895, 800));
    expect.soft(rest, name).toBeLessThan(0.98 + ERRORS * shareError(0.98, 800));
  }
  return Object.fromEntries(figures);
}
const paper = { pooling: 'never', bandwidthScale: 1.5 };

it('Wald and bootstrap intervals cover as published, iid ones within 15% of the width, and those of the average fail', async () => {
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
  expect.soft(found.average.first).toBeLessThan(0.95 - ERRORS * shareError(0.95, 200));
});

it('score intervals cover as published, and are within 15% of the width', async () => {
  const found = await intervals({
    score: { bandwidthScale: 1.5, rounds: 10, inference: 'score', projectScores: false },
  });
  expect(Math.abs(found.score.width / 0.161 - 1)).toBeLessThan(0.15);
});

it('in a sparse model, one round from the average beats it, and the full procedure is as good as the pooled fit', async () => {
  const full = { lambda: 'validation', nonzero: 5, bandwidthScale: 0.75, start: 'average' };
  const fits = {
    average: { lambda: 'validation', method: 'average' },
    one: { ...full, rounds: 1 },
    full,
    pooled: { ...full, shards: 1 },
  };
  const found = await errors({ design: 'sparse', shards: 20, rows: 400, replicates: 5, fits });
  expect.soft(lead(found.one, found.average)).toBeGreaterThan(ERRORS);
  expect.soft(lead(found.pooled, found.full)).toBeLessThan(ERRORS);
});
