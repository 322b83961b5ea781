// `npm run bench [-- WORKLOAD… [--alone]]` times each workload beside its peers; `--alone` leaves them out. `headline`
// stands for the 15 of the README, `defaults` for every model at its defaults, and `unattended` for every model in a service.
// Each runs in a process of its own, so that the peak memory is its own.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { suggest } from '@tauline/core';
import { mean } from '@tauline/numeric';
import { measure, type Ratios } from './measure';
import type { Workload } from './workload';
import { defaultWorkloads } from './workloads/default-case';
import { unattendedWorkloads } from './workloads/unattended';

const HEADLINE = [
  ...['small', 'medium', 'slender', 'fat', 'million', 'wide', 'grid', 'bootstrap', 'smoothed'],
  ...['portnoy', 'penghuang', 'lasso', 'lassocv', 'kernel', 'compound'],
];

async function findWorkloads(): Promise<Record<string, Workload>> {
  const folder = join(import.meta.dirname, 'workloads');
  const found: Record<string, Workload> = {};
  for (const file of readdirSync(folder).filter((name) => name.endsWith('.ts'))) {
    const { workloads, cases = [] } = await import(join(folder, file));
    Object.assign(found, workloads, defaultWorkloads(cases), unattendedWorkloads(cases));
  }
  return found;
}

async function measureApart(name: string, flags: readonly string[]): Promise<Ratios> {
  let ratios: Ratios = {};
  const child = fork(process.argv[1], [name, ...flags]).on('message', (sent) => (ratios = sent as Ratios));
  const [status] = await once(child, 'close');
  if (status !== 0) process.exitCode = 1;
  return ratios;
}

function printHeadline(ratios: ReadonlyMap<string, Ratios>): void {
  for (const kind of ['first', 'warm'] as const) {
    const logs = HEADLINE.map((name) => Math.log(ratios.get(name)?.[kind] ?? NaN));
    const ratio = Math.exp(mean(logs));
    if (ratio > 0) console.log(`${kind}: ${ratio.toPrecision(3)}× in the geometric mean of ${logs.length} workloads`);
  }
}

const workloads = await findWorkloads();
const known = Object.keys(workloads);
const groups: Record<string, string[]> = {
  headline: HEADLINE,
  defaults: known.filter((name) => name.startsWith('default-')),
  unattended: known.filter((name) => name.startsWith('unattended-')),
};
const flags = process.argv.slice(2).filter((arg) => arg.startsWith('--'));
const asked = process.argv.slice(2).filter((arg) => !flags.includes(arg));
const names = asked.length > 0 ? asked.flatMap((name) => (Object.hasOwn(groups, name) ? groups[name] : name)) : known;
const unknown = names.find((name) => !known.includes(name));
if (unknown) {
  console.error(`There is no workload "${unknown}". ${suggest(unknown, [...known, ...Object.keys(groups)])}`);
  process.exitCode = 2;
} else if (names.length === 1) {
  const ratios = await measure(names[0], workloads[names[0]], flags.includes('--alone'));
  process.send?.(ratios);
} else {
  const ratios = new Map<string, Ratios>();
  for (const name of names) ratios.set(name, await measureApart(name, flags));
  printHeadline(ratios);
}
