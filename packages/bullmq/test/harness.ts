// Redis servers and workers of the tests' own, on loopback.
import { spawn, spawnSync, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { bullmq } from '@tauline/bullmq';
import type { Executor } from '@tauline/core';

export const hasRedis = spawnSync('redis-server', ['--version']).status === 0;
export const PASSWORD = 'se/cret-9';
export const CLI = join(import.meta.dirname, '../../cli/bin/tauline.js');
const children: ChildProcess[] = [];

export async function launch(command: string, args: string[], ready: string) {
  const child = spawn(command, args);
  children.push(child);
  let output = '';
  await new Promise<void>((resolve, reject) => {
    const read = (chunk) => (output += chunk).includes(ready) && resolve();
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('error', reject).on('exit', () => reject(new Error(output)));
  });
  return Object.assign(child, { output: () => output });
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

export async function startRedis(listen = (port) => ['--port', port]) {
  const port = await freePort();
  const args = [
    ...listen(String(port)),
    '--bind',
    '127.0.0.1',
    '--save',
    '',
    '--dir',
    tmpdir(),
    '--requirepass',
    PASSWORD,
  ];
  const server = await launch('redis-server', args, 'Ready to accept');
  return { server, port, url: `redis://:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}` };
}

export const startWorker = (url, ...data) =>
  launch(process.execPath, [join(import.meta.dirname, 'worker.js'), url, ...data], 'Ready');

export async function using<Result>(settings, work: (executor: Executor) => Promise<Result>) {
  const executor = bullmq(settings);
  try {
    return await work(executor);
  } finally {
    await executor.close();
  }
}

export function stopAll() {
  for (const child of children.splice(0)) child.kill('SIGKILL');
}
