import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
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

/** It makes a file, and then never yields. */
const spin = defineTask({
  name: 'spin',
  run(path) {
    writeFileSync(String(path), '');
    for (;;);
  },
});

const pause = defineTask({ name: 'pause', run: (milliseconds, input) => sleep(Number(milliseconds), input) });

/** It ends once a file exists. */
const gate = defineTask({
  name: 'gate',
  async run(path, input) {
    while (!existsSync(String(path))) await sleep(10);
    return input;
  },
});

export const probe = definePlugin({ name: 'probe', module: import.meta.url, tasks: [echo, hang, spin, pause, gate] });
