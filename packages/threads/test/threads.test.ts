import { createRuntime } from '@tauline/core';
import { threads } from '@tauline/threads';
import { afterAll, expect, it } from 'vitest';
import { trial } from './tasks.js';

const executor = threads({ workers: 2, startAfter: 0 });
afterAll(() => executor.close());
const shared = { values: new Float64Array(10_000).map((_, i) => i) };
const run = (inputs, options = { executor }, plugin = trial) =>
  createRuntime().use(plugin).runContext(options).map(trial.tasks[0], shared, inputs);

it('gives the numbers of the inline executor, and reports each result', async () => {
  const [inputs, done] = [new Array(50).fill('draw'), []];
  expect(await run(inputs, { executor, onProgress: (progress) => done.push(progress.done) })).toEqual(
    await run(inputs, {}),
  );
  expect(done).toEqual(inputs.map((_, k) => k + 1));
});

it('runs on other threads, with large arrays in shared memory', async () => {
  const [[elsewhere, isShared]] = await run(['where']);
  expect([elsewhere === (await run(['where'], {}))[0][0], isShared]).toEqual([false, true]);
});

it("keeps a refusal's code", async () => {
  await expect(run(['draw', 'refuse'])).rejects.toMatchObject({ code: 'bad-data', message: 'No good.', kind: 'input' });
});

it.each(['exit', 'crash'])('gives an error when a worker ends by %s, and works afterwards', async (input) => {
  await expect(run(['draw', input, 'draw'])).rejects.toMatchObject({ name: 'TaulineError', kind: 'failure' });
  expect(await run(['draw'])).toHaveLength(1);
});

it('cancels a task that never yields', async () => {
  await expect(run(['spin'], { executor, signal: AbortSignal.timeout(300) })).rejects.toMatchObject({
    code: 'aborted',
  });
});

it('says what a plugin needs in order to run on a thread', async () => {
  await expect(run(['draw'], { executor }, { ...trial, module: undefined })).rejects.toThrow('import.meta.url');
});
