import { readFileSync, writeFileSync } from 'node:fs';
import { definePlugin, defineTask } from '@tauline/core';

const echo = defineTask({ name: 'echo', run: (shared, input, { random }) => [shared, input, random.uniform()] });

/** The first to run it leaves its process id in a file, and never finishes. */
const hang = defineTask({
  name: 'hang-once',
  run(path) {
    if (readFileSync(String(path), { flag: 'a+' }).length > 0) return 'done';
    writeFileSync(String(path), String(process.pid));
    return new Promise(() => setInterval(() => {}, 1000));
  },
});

export const probe = definePlugin({ name: 'probe', module: import.meta.url, tasks: [echo, hang] });
