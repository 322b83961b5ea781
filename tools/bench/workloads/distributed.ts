// ROWS sets the size (2 million by default). The shards are Arrow files of 250,000 rows, removed at the end.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createRuntime, Frame } from '@tauline/core';
import { distributed, type DistributedFit } from '@tauline/distributed';
import { shardFiles, writeTableFile } from '@tauline/io/node';
import { Random } from '@tauline/numeric';
import type { Workload } from '../workload';

const SHARD_ROWS = 250_000;

function shard(seed: number): Frame {
  const random = new Random(seed);
  const columns = Array.from({ length: 10 }, () => random.normals(new Float64Array(SHARD_ROWS)));
  const y = columns[0].map((first) => 1 + (1 + 0.5 * Math.abs(first)) * random.studentT(3));
  for (const column of columns) for (let i = 0; i < SHARD_ROWS; i++) y[i] += column[i];
  return Frame.from({ y, ...Object.fromEntries(columns.map((column, j) => [`x${j + 1}`, column])) });
}

function onShards(method: 'multi-round' | 'exact'): Workload {
  return {
    async prepare() {
      const folder = mkdtempSync(join(tmpdir(), 'tauline-bench-'));
      process.on('exit', () => rmSync(folder, { recursive: true }));
      const shards = Math.ceil(Number(process.env.ROWS ?? 2e6) / SHARD_ROWS);
      for (let k = 0; k < shards; k++) await writeTableFile(join(folder, `${k}.arrow`), shard(k));
      const tl = createRuntime().use(distributed).use(shardFiles);
      let [fit, seconds] = [undefined as DistributedFit | undefined, 0];
      return {
        async run() {
          const before = process.cpuUsage();
          fit = await tl.fit('distributed', [], { formula: 'y ~ .', tau: 0.8, method, files: join(folder, '*.arrow') });
          const { user, system } = process.cpuUsage(before);
          seconds = (user + system) / 1e6;
        },
        note() {
          const { rounds, communication } = fit?.tables ?? {};
          const figures = { rows: fit?.rowsUsed, cpuSeconds: seconds, ...fit?.statistics[0], rounds, communication };
          return JSON.stringify(figures);
        },
      };
    },
  };
}

export const workloads = { shards: onShards('multi-round'), 'shards-exact': onShards('exact') };
