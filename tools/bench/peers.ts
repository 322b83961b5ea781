import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratchFolder } from './command';
import { middleRun } from './first-call';
import type { PeerTiming, Prepared } from './workload';

/** Gives a function that runs R code after a workload's set-up, in a new process on one thread. Without R it finds nothing. */
function openR({ vectors = {}, setup = '' }: Prepared): (lines: readonly string[]) => PeerTiming[] {
  const folder = scratchFolder();
  for (const [name, values] of Object.entries(vectors)) writeFileSync(join(folder, name), values);
  const start = [
    'suppressMessages({ library(quantreg); library(survival) }); set.seed(1)',
    ...Object.entries(vectors).map(([name, values]) => `${name} <- readBin("${name}", "double", ${values.length})`),
    setup,
  ];
  return (lines) => {
    writeFileSync(join(folder, 'peers.R'), [...start, ...lines].join('\n'));
    const env = { ...process.env, OPENBLAS_NUM_THREADS: '1', OMP_NUM_THREADS: '1' };
    const { error, status, stdout, stderr } = spawnSync('Rscript', ['peers.R'], { cwd: folder, env, encoding: 'utf8' });
    if (error) return [];
    if (status !== 0) throw new Error(`R failed:\n${stderr}`);
    return [...stdout.matchAll(/^PEER (\S+) (\S+) (\S+)$/gm)].map(([, name, seconds, value]) => ({
      name,
      seconds: Number(seconds),
      objective: value === 'NA' ? undefined : Number(value),
    }));
  };
}

/** The median of repeated calls of each peer. */
export function timePeers(prepared: Prepared): PeerTiming[] {
  const { peers = {}, objective = 'NA' } = prepared;
  if (Object.keys(peers).length === 0) return [];
  return openR(prepared)([
    `.measure <- function(name, run) {
      value <- NULL; times <- c()
      while (sum(times) < 1 || (length(times) < 3 && sum(times) < 4)) {
        began <- Sys.time(); value <- suppressWarnings(run())
        times <- c(times, as.numeric(Sys.time() - began, units = "secs"))
      }
      cat(sprintf("\\nPEER %s %.9g %.17g\\n", name, median(times), as.numeric(${objective})))
    }`,
    ...Object.entries(peers).map(([name, code]) => `.measure("${name}", function() { ${code} })`),
  ]);
}

/** The first and only call of each peer in a new process, whose packages are loaded already. */
export function timeFirstPeers(prepared: Prepared): PeerTiming[] {
  const { peers = {}, firstPeers = peers } = prepared;
  const run = openR(prepared);
  const timed = Object.entries(firstPeers).map(([name, code]) => {
    const packages = [...code.matchAll(/(\w+)::/g)].map((match) => `invisible(loadNamespace("${match[1]}"))`);
    const lines = [
      ...packages,
      `began <- Sys.time(); value <- suppressWarnings({ ${code} })`,
      `cat(sprintf("\\nPEER ${name} %.9g NA\\n", as.numeric(Sys.time() - began, units = "secs")))`,
    ];
    return middleRun(() => run(lines)[0] ?? { name, seconds: Infinity });
  });
  return timed.filter(({ seconds }) => seconds < Infinity);
}
