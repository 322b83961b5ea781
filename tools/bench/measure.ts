import { median, sum } from '@tauline/numeric';
import { timeFirstCall } from './first-call';
import { timeFirstPeers, timePeers } from './peers';
import type { Call, PeerTiming, Prepared, Workload } from './workload';

/** How many times as fast as the fastest peer a workload was. */
export interface Ratios {
  first?: number;
  warm?: number;
}

function duration(seconds: number): string {
  return seconds < 1 ? `${(1000 * seconds).toPrecision(3)} ms` : `${seconds.toPrecision(3)} s`;
}

function fastest(peers: readonly PeerTiming[]): PeerTiming | undefined {
  return peers.toSorted((a, b) => a.seconds - b.seconds)[0];
}

function printLine(name: string, kind: string, seconds: number, megabytes: number, more: readonly string[]): void {
  const figures = [duration(seconds).padStart(9), `${megabytes.toFixed(0).padStart(5)} MB`];
  console.log([name.padEnd(16), kind.padEnd(5), ...figures, ...more].join('  ').trimEnd());
}

function beside(peer: PeerTiming, seconds: number, target: number | undefined): string[] {
  const ratio = peer.seconds / seconds;
  const verdict = target ? ` (target ${Number(target.toPrecision(3))}${ratio < target ? ', MISSED' : ''})` : '';
  return [`${peer.name} ${duration(peer.seconds)}`.padEnd(20), `${ratio.toPrecision(3)}×${verdict}`];
}

function measureFirst(name: string, prepared: Prepared, call: Call, alone: boolean): number | undefined {
  const { seconds, importSeconds, megabytes, notice } = timeFirstCall(call);
  const peer = alone ? undefined : fastest(timeFirstPeers(prepared));
  const parts = [...(peer ? beside(peer, seconds, 1) : []), `import ${duration(importSeconds)}`];
  if (prepared.withInference) {
    const inferred = timeFirstCall({ ...call, options: { ...call.options, inference: 'auto' } });
    parts.push(
      `default inference ${duration(inferred.seconds)}, adding ${(inferred.seconds / seconds - 1).toFixed(2)}×`,
    );
  }
  printLine(name, 'first', seconds, megabytes, [...parts, notice ?? '']);
  return peer && peer.seconds / seconds;
}

async function measureWarm(
  name: string,
  prepared: Prepared,
  { target, alone }: { target?: number; alone: boolean },
): Promise<number | undefined> {
  const times: number[] = [];
  let objective: number | void = undefined;
  let peak = 0;
  while (sum(times) < 2 || (times.length < 5 && sum(times) < 10)) {
    const began = performance.now();
    objective = await prepared.run?.();
    times.push((performance.now() - began) / 1000);
    // Later runs would add garbage that has not been collected yet.
    peak ||= process.resourceUsage().maxRSS / 1024;
  }
  // The first third of the runs warm up.
  const seconds = median(times.slice(Math.floor(times.length / 3)));
  const peers = alone ? [] : [...timePeers(prepared), ...(prepared.otherPeers?.() ?? [])];
  const peer = fastest(peers);
  const parts = peer ? beside(peer, seconds, target) : [];
  const best = Math.min(...peers.map((each) => each.objective ?? Infinity));
  if (typeof objective === 'number' && best < Infinity) {
    const excess = (objective - best) / Math.abs(best);
    const agrees = excess <= (prepared.tolerance ?? 1e-9);
    parts.push(`objective ${agrees ? 'agrees' : 'IS WORSE'} (${excess.toExponential(0)})`);
    if (!agrees) process.exitCode = 1;
  }
  printLine(name, 'warm', seconds, peak, [...parts, (await prepared.note?.()) ?? '']);
  return peer && peer.seconds / seconds;
}

/**
 * Prints a workload's times.
 * @param alone leaves the peers out
 */
export async function measure(name: string, { prepare, target }: Workload, alone: boolean): Promise<Ratios> {
  const prepared = await prepare();
  const first = prepared.call && measureFirst(name, prepared, prepared.call, alone);
  const warm = prepared.run && (await measureWarm(name, prepared, { target, alone }));
  if (prepared.report) console.log(`${name.padEnd(16)}  ${await prepared.report()}`);
  return { first, warm };
}
