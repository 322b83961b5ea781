import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { PeerTiming, Prepared } from './workload';

/** Times the peers in one R process, on one thread. There are none if R is not installed. */
export function timePeers({ vectors = {}, setup = '', peers = {}, objective = 'NA' }: Prepared): PeerTiming[] {
  if (Object.keys(peers).length === 0) return [];
  const folder = mkdtempSync(join(tmpdir(), 'tauline-bench-'));
  try {
    for (const [name, values] of Object.entries(vectors)) writeFileSync(join(folder, name), values);
    const script = [
      'suppressMessages(library(quantreg)); set.seed(1)',
      ...Object.entries(vectors).map(([name, values]) => `${name} <- readBin("${name}", "double", ${values.length})`),
      setup,
      `.measure <- function(name, run) {
        value <- NULL; times <- c()
        while (sum(times) < 1 || (length(times) < 3 && sum(times) < 4)) {
          began <- Sys.time(); value <- suppressWarnings(run())
          times <- c(times, as.numeric(Sys.time() - began, units = "secs"))
        }
        cat(sprintf("\\nPEER %s %.9g %.17g\\n", name, median(times), as.numeric(${objective})))
      }`,
      ...Object.entries(peers).map(([name, code]) => `.measure("${name}", function() { ${code} })`),
    ];
    writeFileSync(join(folder, 'peers.R'), script.join('\n'));
    const env = { ...process.env, OPENBLAS_NUM_THREADS: '1', OMP_NUM_THREADS: '1' };
    const { error, status, stdout, stderr } = spawnSync('Rscript', ['peers.R'], { cwd: folder, env, encoding: 'utf8' });
    if (error) return [];
    if (status !== 0) throw new Error(`R failed:\n${stderr}`);
    return [...stdout.matchAll(/^PEER (\S+) (\S+) (\S+)$/gm)].map(([, name, seconds, value]) => ({
      name,
      seconds: Number(seconds),
      objective: value === 'NA' ? undefined : Number(value),
    }));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
