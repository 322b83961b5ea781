import { createRuntime } from '@tauline/core';
import { linear } from '@tauline/linear';
import { threads } from '@tauline/threads';
import { afterAll, expect, it } from 'vitest';

const tl = createRuntime().use(linear);
const executor = threads({ workers: 1, wholeFit: true });
afterAll(() => executor.close());
const rows = Array.from({ length: 300 }, (_, i) => ({
  x: i % 17,
  g: 'abc'[i % 3],
  y: (i % 17) + Math.sin(i * i),
  notes: i % 2 ? 'text' : i,
}));

it('gives the fit of the calling thread, with its progress, tables and charts', async () => {
  const options = {
    formula: 'y ~ x',
    by: 'g',
    subset: 'x > 0',
    tau: [0.2, 0.8],
    inference: 'bootstrap',
    replicates: 20,
  };
  const stages = new Set();
  const there = await tl.fit('linear', rows, { ...options, executor, onProgress: ({ stage }) => stages.add(stage) });
  const here = await tl.fit('linear', rows, options);
  expect(JSON.stringify(there)).toBe(JSON.stringify(here));
  expect(JSON.stringify(there.charts)).toBe(JSON.stringify(here.charts));
  expect([...stages]).toEqual(['groups']);
});

it('refuses a faulty column only if the model uses it', async () => {
  await expect(tl.fit('linear', rows, { formula: 'y ~ notes', executor })).rejects.toMatchObject({
    code: 'mixed-column',
  });
});

it('cancels a fit that runs and one that waits, and works afterwards', async () => {
  const stop = new AbortController();
  const long = { formula: 'y ~ x', inference: 'bootstrap', replicates: 100_000, executor, signal: stop.signal };
  const fits = [0, 1].map(() =>
    tl.fit('linear', rows, { ...long, onProgress: () => stop.abort() }).catch(({ code }) => code),
  );
  expect(await Promise.all(fits)).toEqual(['aborted', 'aborted']);
  expect((await tl.fit('linear', rows, { formula: 'y ~ x', executor })).rowsUsed).toBe(300);
});
