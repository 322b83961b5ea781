import { execFile, execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect, promisify } from 'node:util';
import { createRuntime, definePlugin, inlineExecutor } from '@tauline/core';
import { distributed } from '@tauline/distributed';
import { shardFilesWith, writeTableFile } from '@tauline/io/node';
import { linear } from '@tauline/linear';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { readData } from '../../../tools/test/data';
import { CLI, hasRedis, launch, PASSWORD, startRedis, startWorker, stopAll, using } from './harness';
import { probe } from './plugin.js';

const root = mkdtempSync(join(tmpdir(), 'tauline-bullmq-'));
const [whole, half] = [join(root, 'whole'), join(root, 'half')];
const tl = createRuntime()
  .use(linear)
  .use(distributed)
  .use(probe)
  .use(shardFilesWith({ folder: whole })).untyped;
const engel = readData('engel');
const options = { formula: 'foodexp ~ income', tau: 0.8, files: 'parts/*.csv' };
const job = (task, shared, inputs: unknown[] = [0]) => ({ runtime: tl, task, shared, inputs, seed: 5 });

let redis: Awaited<ReturnType<typeof startRedis>>;
let observer: Redis;
let workers: Awaited<ReturnType<typeof launch>>[];
const fit = (more = {}, timeout = 15) =>
  using({ url: redis.url, timeout }, (executor) => tl.fit('distributed', [], { ...options, ...more, executor }));

beforeAll(async () => {
  if (!hasRedis) return;
  for (const folder of [whole, half]) mkdirSync(join(folder, 'parts'), { recursive: true });
  for (let k = 0; k < 5; k++) {
    const part = engel.take(Array.from({ length: 47 }, (_, i) => 5 * i + k));
    await writeTableFile(join(whole, `parts/${k}.csv`), part);
    if (k < 3) await writeTableFile(join(half, `parts/${k}.csv`), part);
  }
  redis = await startRedis();
  observer = new Redis(redis.url).on('error', () => {});
  workers = await Promise.all([
    launch(process.execPath, [CLI, 'worker', '--redis', redis.url, '--data', whole], 'Ready'),
    startWorker(redis.url, half),
  ]);
});

afterAll(() => {
  observer?.disconnect();
  stopAll();
  rmSync(root, { recursive: true });
});

describe.runIf(hasRedis)('with two workers', () => {
  it.each(['multi-round', 'exact'])('the %s fit is that of one process, and leaves no keys', async (method) => {
    expect(JSON.stringify(await fit({ method }))).toBe(
      JSON.stringify(await tl.fit('distributed', [], { ...options, method })),
    );
    expect(await observer.keys('*')).toEqual([]);
  });

  it('the command line fits shards that it cannot see, and shows no password', async () => {
    const args = [CLI, 'fit', 'parts/*.csv', '--model', 'distributed', '--formula', options.formula, '--tau', '0.8'];
    const env = { ...process.env, TAULINE_REDIS_PASSWORD: PASSWORD };
    const flags = ['--json', '--redis', `redis://127.0.0.1:${redis.port}`];
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [...args, ...flags], { cwd: root, env });
    expect(JSON.parse(stdout).coefficients).toEqual((await tl.fit('distributed', [], options)).coefficients);
    expect(stdout + stderr + workers[0].output()).not.toContain('cret');
  });

  it("any plugin's tasks run, on the workers that have it", async () => {
    const settings = { formula: options.formula, inference: 'bootstrap', replicates: 60 };
    const echo = job('echo', new Map([['a', Float64Array.of(NaN, -0, Infinity)]]), [...new Array(20).keys()]);
    await using({ url: redis.url }, async (executor) => {
      const [there, here] = [
        await tl.fit('linear', engel, { ...settings, executor }),
        await tl.fit('linear', engel, settings),
      ];
      expect(there.coefficients).toEqual(here.coefficients);
      expect(await executor.run(echo)).toEqual(await inlineExecutor.run(echo));
    });
  });

  it('a plugin that no worker has is an error', async () => {
    const runtime = tl.use(definePlugin({ name: 'private', tasks: [{ name: 'own', run: () => 1 }] }));
    const run = using({ url: redis.url, timeout: 0.6 }, (executor) => executor.run({ ...job('own', 0), runtime }));
    await expect(run).rejects.toThrow('has the plugin "private"');
  });

  it('a missing shard, or two files of one name, is an error', async () => {
    await expect(fit({ files: ['parts/*.csv', 'gone.csv'] }, 1)).rejects.toThrow('No worker holds "gone.csv"');
    await expect(fit({ shards: 6 })).rejects.toMatchObject({ code: 'missing-shard' });
    await writeTableFile(join(whole, 'same.csv'), engel);
    await writeTableFile(join(half, 'same.csv'), engel.take([1, 2]));
    await expect(fit({ files: 'same.csv' })).rejects.toThrow('different files named "same.csv"');
  });

  it('nothing outside the data folder is read', async () => {
    const outside = join(root, 'outside.csv');
    await writeTableFile(outside, engel);
    symlinkSync(outside, join(half, 'link.csv'));
    for (const files of ['../outside.csv', outside, 'link.csv']) {
      await expect(fit({ files })).rejects.toMatchObject({ code: 'outside-data-folder' });
      const survey = job('distributed-survey', { formula: options.formula, reading: {} }, [{ shard: files }]);
      await expect(using({ url: redis.url }, (executor) => executor.run(survey))).rejects.toThrow(
        /outside the data|link.csv/,
      );
    }
  });

  it('a fit can be cancelled, and leaves no keys', async () => {
    const controller = new AbortController();
    await expect(fit({ signal: controller.signal, onProgress: () => controller.abort() })).rejects.toMatchObject({
      code: 'aborted',
    });
    expect(await observer.keys('*')).toEqual([]);
  });

  it('the workers clear up after a client that vanishes', async () => {
    const script = `import { bullmq } from '@tauline/bullmq'; import { createRuntime } from '@tauline/core';
      const runtime = createRuntime().use({ name: 'probe', tasks: [{ name: 'echo' }] });
      await bullmq({ url: process.argv[1] }).run({ runtime, task: 'echo', inputs: [1], seed: 1 }); console.log('Ran');`;
    const client = await launch(process.execPath, ['--input-type=module', '-e', script, redis.url], 'Ran');
    expect(await observer.dbsize()).toBeGreaterThan(0);
    client.kill('SIGKILL');
    await vi.waitFor(async () => expect(await observer.keys('*')).toEqual([]), 20_000);
  });
});

describe.runIf(hasRedis)('when a worker is killed', () => {
  const killInRound = (worker) => ({ onProgress: ({ stage }) => stage === 'rounds' && worker.kill('SIGKILL') });

  it('the task in its hands is done by another', async () => {
    cpSync(join(half, 'parts'), join(root, 'spare/parts'), { recursive: true });
    const pair = [workers[1], await startWorker(redis.url, join(root, 'spare'))];
    const marker = join(root, 'marker');
    const result = using({ url: redis.url, timeout: 3 }, (executor) => executor.run(job('hang-once', marker)));
    const victim = await vi.waitUntil(
      () => pair.find(({ pid }) => pid === Number(readFileSync(marker, { flag: 'a+' }))),
      20_000,
    );
    victim.kill('SIGKILL');
    workers[1] = pair[1 - pair.indexOf(victim)];
    expect(await result).toEqual(['done']);
  });

  it('the fit is unchanged if another holds its shards', async () => {
    const files = ['parts/0.csv', 'parts/1.csv', 'parts/2.csv'];
    const result = await fit({ files, ...killInRound(workers[1]) }, 3);
    expect(workers[1].signalCode).toBe('SIGKILL');
    expect(JSON.stringify(result)).toBe(JSON.stringify(await tl.fit('distributed', [], { ...options, files })));
    expect(await observer.keys('*')).toEqual([]);
  });

  it('there is no fit if none does', async () => {
    await expect(fit(killInRound(workers[0]), 2)).rejects.toThrow('No worker is left that holds parts/0.csv');
    await expect(fit({}, 0.5)).rejects.toMatchObject({ code: 'no-worker' });
    expect(await observer.keys('*')).toEqual([]);
  });
});

describe.runIf(hasRedis)('Redis', () => {
  it('refusing the password is an error that does not show it', async () => {
    for (const url of [redis.url.replace('-9', '-8'), `redis://:${PASSWORD}@127.0.0.1:${redis.port}`]) {
      const error = await using({ url }, (executor) => executor.run(job('echo', 0))).catch((thrown) => thrown);
      expect(error.message).toMatch(/password/);
      expect(inspect(error)).not.toContain('cret');
    }
  });

  it.each(['SIGSTOP', 'SIGKILL'] as const)('going away by %s in mid-job is an error', async (signal) => {
    const { server, url } = await startRedis();
    const result = using({ url, timeout: 1.5 }, async (executor) => {
      setTimeout(() => server.kill(signal), 400);
      return executor.run(job('echo', 0));
    });
    await expect(result).rejects.toMatchObject({ code: 'redis-unavailable' });
  });

  it('is reached over TLS, if its certificate is trusted', async () => {
    const [key, cert] = [join(root, 'key.pem'), join(root, 'cert.pem')];
    const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=test';
    execFileSync(
      'openssl',
      [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', key, '-out', cert],
      { stdio: 'ignore' },
    );
    const files = ['--tls-cert-file', cert, '--tls-key-file', key, '--tls-auth-clients', 'no'];
    const url = (await startRedis((port) => ['--port', '0', '--tls-port', port, ...files])).url.replace(
      'redis:',
      'rediss:',
    );
    await expect(using({ url }, (executor) => executor.run(job('echo', 0)))).rejects.toThrow('certificate');
    vi.stubEnv('NODE_EXTRA_CA_CERTS', cert);
    await startWorker(url, half).finally(() => vi.unstubAllEnvs());
    const results = await using({ url, tls: { ca: readFileSync(cert) } }, (executor) => executor.run(job('echo', 0)));
    expect(results).toEqual(await inlineExecutor.run(job('echo', 0)));
  });
});
