import { definePlugin, TaulineError } from '@tauline/core';
import { threadId } from 'node:worker_threads';

const behaviours = {
  draw: (shared, { random }) => [random.uniform(), shared.values[7]],
  where: (shared) => [threadId, shared.values.buffer instanceof SharedArrayBuffer],
  refuse: () => {
    throw new TaulineError('bad-data', 'No good.');
  },
  exit: () => process.exit(3),
  crash: () => new Promise(() => setTimeout(() => null.boom)),
  spin: () => {
    for (;;);
  },
};

export const trial = definePlugin({
  name: 'trial',
  module: import.meta.url,
  tasks: [{ name: 'trial', run: (shared, input, context) => behaviours[input](shared, context) }],
});
