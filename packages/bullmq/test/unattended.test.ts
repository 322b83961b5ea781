import { execFile, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { createRuntime } from '@tauline/core';
import { distributed } from '@tauline/distributed';
import { shardFilesWith, writeTableFile } from '@tauline/io/node';
import { linear } from '@tauline/linear';
import { Random } from '@tauline/numeric';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { readData } from '../../../tools/test/data';
import { CLI, hasRedis, launch, startRedis, startWorker, stopAll, using } from './harness';
import { probe } from './plugin.js';

const folder = mkdtempSync(join(tmpdir(), 'tauline-unattended-'));
const tl = createRuntime().use(linear).use(distributed).use(probe).use(shardFilesWith({ folder })).untyped;
const job = (task, shared, inputs: unknown[] = [0]) => ({ runtime: tl, task, shared, inputs, seed: 5 });
const sharded = { formula: 'foodexp ~ income', files: '*.csv' };
const PATIENCE = 20_000;
let url, port, admin, worker;

afterAll(() => {
  admin?.disconnect();
  stopAll();
  rmSync(folder, { recursive: true });
});

async function configure(name, value) {
  const [, before] = await admin.config('GET', name);
  await admin.config('SET', name, value);
  onTestFinished(() => admin.config('SET', name, before));
}

async function userWith(...rules) {
  await admin.acl('SETUSER', 'limited', 'reset', 'on', '>secret', ...rules);
  return `redis://limited:secret@127.0.0.1:${port}`;
}

const keyEnding = (ending) => vi.waitUntil(async () => (await admin.keys(`*${ending}`))[0], PATIENCE);

describe.runIf(hasRedis)('left alone with Redis', () => {
  beforeAll(async () => {
    const engel = readData('engel');
    for (const k of [0, 1])
      await writeTableFile(join(folder, `${k}.csv`), engel.take(Array.from({ length: 117 }, (_, i) => 2 * i + k)));
    ({ url, port } = await startRedis());
    admin = new Redis(url).on('error', () => {});
    worker = await startWorker(url, folder);
  });

  it.each([
    ['the events connection', (line) => /cmd=xread/.test(line)],
    ['every connection', (line) => !/cmd=client/.test(line)],
  ])('a job is finished after %s is closed', async (name, isChosen) => {
    const gate = join(folder, name);
    const result = using({ url }, (executor) => executor.run(job('gate', gate, [1, 2, 3])));
    await keyEnding(':active');
    const clients = await vi.waitUntil(async () => {
      const list = await admin.client('LIST');
      return list.includes('cmd=xread') && list.trim().split('\n');
    }, PATIENCE);
    const ids = clients.filter(isChosen).map((line) => /^id=(\d+)/.exec(line)[1]);
    expect(await Promise.all(ids.map((id) => admin.client('KILL', 'ID', id)))).toContain(1);
    writeFileSync(gate, '');
    expect(await result).toEqual([1, 2, 3]);
  });

  it('an evicted wait list is an error after the timeout, and the next job runs', async () => {
    await using({ url, timeout: 1 }, async (executor) => {
      const gate = join(folder, 'evicted');
      const result = executor.run(job('gate', gate, [1, 2, 3])).catch((error) => error);
      await admin.del(await keyEnding(':wait'));
      writeFileSync(gate, '');
      expect(await result).toMatchObject({ code: 'redis-unavailable', message: expect.stringContaining('noeviction') });
      expect(await executor.run(job('pause', 0, [7]))).toEqual([7]);
    });
  });

  it('but a task may take longer than the timeout', async () => {
    expect(await using({ url, timeout: 1 }, (executor) => executor.run(job('pause', 1800, [1])))).toEqual([1]);
  });

  it('a policy that evicts is a warning of the fit, and a notice of the worker', async () => {
    await configure('maxmemory-policy', 'allkeys-lru');
    const { warnings } = await using({ url }, (executor) => tl.fit('distributed', [], { ...sharded, executor }));
    expect(warnings).toContainEqual({ code: 'redis-eviction', message: expect.stringContaining('"allkeys-lru"') });
    const other = await launch(process.execPath, [CLI, 'worker', '--redis', url], 'Ready');
    expect(other.output()).toContain('BullMQ needs "noeviction"');
    other.kill('SIGTERM');
    expect(await once(other, 'exit')).toEqual([0, null]);
  });

  it('a worker whose user lacks INFO is refused at the start', async () => {
    const args = [CLI, 'worker', '--redis', await userWith('~*', '&*', '+@all', '-@dangerous')];
    const { status, stderr } = spawnSync(process.execPath, args, { encoding: 'utf8', timeout: PATIENCE });
    expect([status, stderr]).toEqual([
      1,
      expect.stringMatching(/^Error: .* INFO, .* Add "\+info" to its ACL rules\.\n$/),
    ]);
  });

  it.each([
    ['~tauline:* &tauline:* +@all -@dangerous', '+info'],
    ['~* &* +@all -@scripting', '+@scripting'],
    ['~* +@all', '&tauline:* +@pubsub'],
    ['&* +@all', '~tauline:* +@read +@write'],
  ])('a client with the rules %s is told to add %s, which works', async (rules, cure) => {
    const run = async (own) => using({ url: await userWith(...own.split(' ')) }, (each) => each.run(job('pause', 0)));
    await expect(run(rules)).rejects.toThrow(`Add "${cure}"`);
    expect(await run(`${rules} ${cure}`)).toEqual([0]);
  });

  it('a monitor of all channels is not taken for a worker', async () => {
    const monitor = new Redis(url);
    onTestFinished(() => monitor.disconnect());
    await monitor.psubscribe('*');
    const fit = await using({ url }, (executor) => tl.fit('distributed', [], { ...sharded, executor }));
    expect(fit.coefficients).toEqual((await tl.fit('distributed', [], sharded)).coefficients);
  });

  it('a job runs after Redis has closed the idle connections, even if this thread was too busy to notice', async () => {
    await configure('timeout', '1');
    const before = worker.output();
    await using({ url }, async (executor) => {
      await executor.run(job('pause', 0));
      await sleep(50);
      const connections = async () => Number(/total_connections_received:(\d+)/.exec(await admin.info())[1]);
      const opened = await connections();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2300);
      expect(await executor.run(job('pause', 0, [1]))).toEqual([1]);
      // Both the executor and the observer have had to connect again.
      expect(await connections()).toBeGreaterThanOrEqual(opened + 2);
    });
    expect(worker.output()).toBe(before);
  });

  it('a cancelled job frees its worker from a task that never yields', async () => {
    await using({ url }, async (executor) => {
      const marker = join(folder, 'spinning');
      const controller = new AbortController();
      const result = executor.run({ ...job('spin', marker), signal: controller.signal });
      await vi.waitUntil(() => existsSync(marker), PATIENCE);
      controller.abort();
      await expect(result).rejects.toMatchObject({ code: 'aborted' });
      expect(await executor.run(job('pause', 0, [1]))).toEqual([1]);
      await vi.waitFor(async () => expect(await admin.keys('*:shared')).toEqual([]));
    });
  });

  it('the data of a bootstrap travel once to Redis, and once to the worker', async () => {
    const random = new Random(1);
    const draw = () => Float64Array.from({ length: 20_000 }, () => random.normal());
    const data = Object.fromEntries([...'yabcdefghi'].map((name) => [name, draw()]));
    const options = { formula: 'y ~ .', inference: 'bootstrap', replicates: 16 };
    await admin.config('RESETSTAT');
    const fit = await using({ url }, (executor) => tl.fit('linear', data, { ...options, executor }));
    const stats = await admin.info('stats');
    expect(fit.coefficients).toEqual((await tl.fit('linear', data, options)).coefficients);
    for (const way of ['input', 'output']) {
      const copies = Number(new RegExp(`total_net_${way}_bytes:(\\d+)`).exec(stats)[1]) / (8 * 10 * 20_000);
      expect(Math.round(copies)).toBe(1);
    }
  });

  it("the README's example runs, and ends", async () => {
    const [, code] = /```js needs=redis\n([^]*?)```/.exec(
      readFileSync(join(import.meta.dirname, '../README.md'), 'utf8'),
    );
    const settings = { env: { ...process.env, REDIS_URL: url }, timeout: PATIENCE };
    const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', code], settings);
    expect(stdout).toContain('(Intercept)');
  });
});
