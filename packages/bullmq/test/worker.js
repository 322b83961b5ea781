// A worker with few plugins, which starts faster than that of the command line.
import { startWorker } from '@tauline/bullmq';
import { createRuntime } from '@tauline/core';
import { distributed } from '@tauline/distributed';
import { linear } from '@tauline/linear';
import { probe } from './plugin.js';

const [url, data] = process.argv.slice(2);
await startWorker(createRuntime().use(linear).use(distributed).use(probe), { url, data, onNotice: console.error });
console.error('Ready');
