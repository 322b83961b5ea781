import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createRuntime } from '@tauline/core';
import { distributed } from '@tauline/distributed';
import { writeTableFile } from '@tauline/io/node';
import { expect, it, onTestFinished } from 'vitest';
import { asColumns, regressionData } from '../../../tools/bench/workload';
import { CLI, hasRedis, launch, startRedis, stopAll, using } from '../test/harness';

const SHARDS = 40;
const SHARD_ROWS = 250_000;

const secondsSince = (began) => ((performance.now() - began) / 1000).toFixed(1);

it.runIf(hasRedis)('ten million rows on two workers, one of them killed midway, give the inline fit', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tauline-killed-'));
  onTestFinished(() => {
    stopAll();
    rmSync(folder, { recursive: true });
  });
  for (let k = 1; k <= SHARDS; k++)
    await writeTableFile(join(folder, `${k}.arrow`), asColumns(regressionData(SHARD_ROWS, 10, undefined, k)));

  let began = performance.now();
  const flags = ['--model', 'distributed', '--formula', 'y ~ .', '--tau', '0.9', '--threads', '1', '--json'];
  const inline = JSON.parse(String(execFileSync(process.execPath, [CLI, 'fit', '*.arrow', ...flags], { cwd: folder })));
  const inlineSeconds = secondsSince(began);

  const { url } = await startRedis();
  const startWorker = () => launch(process.execPath, [CLI, 'worker', '--redis', url, '--data', folder], 'Ready');
  const [victim, survivor] = await Promise.all([startWorker(), startWorker()]);
  const onProgress = ({ stage, done, total }) => {
    if (stage === 'rounds' && total > 2 && done > total / 2) victim.kill('SIGKILL');
  };
  const options = { formula: 'y ~ .', tau: 0.9, files: '*.arrow', shards: SHARDS, onProgress };
  const tl = createRuntime().use(distributed);
  began = performance.now();
  const fit = await using({ url }, (executor) => tl.fit('distributed', [], { ...options, executor }));
  console.log(`Inline: ${inlineSeconds} s. On two workers, one killed: ${secondsSince(began)} s.`);

  expect([victim.signalCode, survivor.exitCode, fit.rowsUsed]).toEqual(['SIGKILL', null, SHARDS * SHARD_ROWS]);
  expect(fit.coefficients).toEqual(inline.coefficients);
  expect(fit.statistics).toEqual(inline.statistics);
});
