// `npm run bench [-- WORKLOAD… [--alone]]` times each workload beside its peers in R; `--alone` leaves R out.
// Each runs in a process of its own, so that the peak memory is its own.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { suggest } from '@tauline/core';
import { median, sum } from '@tauline/numeric';
import { timePeers } from './peers';
import type { Workload } from './workload';

function duration(seconds: number): string {
  return seconds < 1 ? `${(1000 * seconds).toPrecision(3)} ms` : `${seconds.toPrecision(3)} s`;
}

async function measure(name: string, workload: Workload, alone: boolean): Promise<void> {
  const prepared = await workload.prepare();
  const times: number[] = [];
  let objective: number | void = undefined;
  let peak = 0;
  while (sum(times) < 2 || (times.length < 5 && sum(times) < 10)) {
    const began = performance.now();
    objective = await prepared.run();
    times.push((performance.now() - began) / 1000);
    // Later runs would add garbage that has not been collected yet.
    peak ||= process.resourceUsage().maxRSS / 1024;
  }
  // The first third of the runs warm up.
  const seconds = median(times.slice(Math.floor(times.length / 3)));
  const parts = [name.padEnd(16), duration(seconds).padStart(9), `${peak.toFixed(0).padStart(5)} MB`];
  const peers = alone
    ? []
    : [...timePeers(prepared), ...(prepared.otherPeers?.() ?? [])].sort((a, b) => a.seconds - b.seconds);
  if (peers.length > 0) {
    const ratio = peers[0].seconds / seconds;
    const verdict = workload.target
      ? ` (target ${Number(workload.target.toPrecision(3))}${ratio < workload.target ? ', MISSED' : ''})`
      : '';
    parts.push(`${peers[0].name} ${duration(peers[0].seconds)}`.padEnd(20), `${ratio.toPrecision(3)}×${verdict}`);
    const best = Math.min(...peers.map((peer) => peer.objective ?? Infinity));
    if (typeof objective === 'number' && best < Infinity) {
      const excess = (objective - best) / Math.abs(best);
      const agrees = excess <= (prepared.tolerance ?? 1e-9);
      parts.push(`objective ${agrees ? 'agrees' : 'IS WORSE'} (${excess.toExponential(0)})`);
      if (!agrees) process.exitCode = 1;
    }
  }
  console.log([...parts, (await prepared.note?.()) ?? ''].join('  ').trimEnd());
}

const folder = join(import.meta.dirname, 'workloads');
const workloads: Record<string, Workload> = {};
for (const file of readdirSync(folder).filter((name) => name.endsWith('.ts'))) {
  Object.assign(workloads, (await import(join(folder, file))).workloads);
}
const flags = process.argv.slice(2).filter((arg) => arg.startsWith('--'));
const names = process.argv.slice(2).filter((arg) => !flags.includes(arg));
const unknown = names.find((name) => !Object.hasOwn(workloads, name));
if (unknown) {
  console.error(`There is no workload "${unknown}". ${suggest(unknown, Object.keys(workloads))}`);
  process.exitCode = 2;
} else if (names.length === 1) await measure(names[0], workloads[names[0]], flags.includes('--alone'));
else {
  for (const name of names.length > 0 ? names : Object.keys(workloads)) {
    const { status } = spawnSync(process.execPath, [...process.execArgv, process.argv[1], name, ...flags], {
      stdio: 'inherit',
    });
    if (status !== 0) process.exitCode = 1;
  }
}
