import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { serialize } from 'node:v8';
import { sum } from '@tauline/numeric';
import { scratchFolder } from './command';
import type { Call } from './workload';

export interface FirstCall {
  readonly seconds: number;
  readonly importSeconds: number;
  readonly megabytes: number;
  /** What the user was told of the time that it would take. */
  readonly notice?: string;
}

/** The middle one of several runs: seven, or fewer if they are long. */
export function middleRun<Run extends { readonly seconds: number }>(run: () => Run): Run {
  const runs = [run()];
  while (runs.length < 7 && sum(runs.map(({ seconds }) => seconds)) < 3) runs.push(run(), run());
  return runs.sort((a, b) => a.seconds - b.seconds)[runs.length >> 1];
}

/** Times a call as the first and only one of a new process. */
export function timeFirstCall(call: Call): FirstCall {
  const file = join(scratchFolder(), 'call');
  writeFileSync(file, serialize(call));
  return middleRun(() => {
    const script = join(import.meta.dirname, 'call-once.js');
    const { status, stdout, stderr } = spawnSync(process.execPath, [script, file], { encoding: 'utf8' });
    if (status !== 0) throw new Error(stderr);
    return JSON.parse(stdout) as FirstCall;
  });
}
