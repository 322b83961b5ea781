// A worker with few plugins, which starts faster than that of the command line.
import { startWorker } from '@tauline/bullmq';
import { createRuntime } from '@tauline/core';
import { distributed } from '@tauline/distributed';
import { probe } from './plugin.js';

const [url, data] = process.argv.slice(2);
await startWorker(createRuntime().use(distributed).use(probe), { url, data });
console.error('Ready');
