// Trees beside LightGBM, XGBoost and ranger. TREES_DATA=FILE,RESPONSE names other data than the Texas housing, and
// PYTHON a Python that has lightgbm, xgboost and pandas.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { createRuntime, Frame, quoteName, type Fit } from '@tauline/core';
import { readFiles } from '@tauline/io/node';
import { mean, range } from '@tauline/numeric';
import { coverage, crossing, pinballLoss } from '@tauline/resample';
import { trees } from '@tauline/trees';
import { asColumns, regressionData, type Workload } from '../workload';

const tl = createRuntime().use(trees).untyped;
const THREE_LEVELS = [0.05, 0.5, 0.95];
const NINETEEN_LEVELS = range(19).map((k) => (k + 1) / 20);
const TEXAS = join(import.meta.dirname, '../../../test-data/texas.csv');
const [path, response] = process.env.TREES_DATA?.split(',') ?? [TEXAS, 'median'];

interface Result {
  readonly name: string;
  /** The processor time of the first fit. */
  readonly seconds: number;
  readonly bytes?: number;
  readonly quantiles: readonly ArrayLike<number>[];
}

/** There are none if the peer is not installed. */
function runPeers(model: string, tau: readonly number[]): Result[] {
  const program = model === 'forest' ? 'Rscript' : (process.env.PYTHON ?? 'python3');
  const script = join(import.meta.dirname, model === 'forest' ? '../trees-peers.R' : '../trees-peers.py');
  const { status, stdout } = spawnSync(program, [script, path, response, tau.join()], {
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
  });
  return status === 0
    ? stdout
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line))
    : [];
}

function describe({ name, seconds, bytes, quantiles }: Result, y: Float64Array, tau: readonly number[]): string {
  const loss = mean(tau.map((level, k) => pinballLoss(y, quantiles[k], level)));
  const covered = 100 * coverage(y, quantiles[0], quantiles[tau.length - 1]);
  const crossed = 100 * crossing(quantiles).share;
  const size = bytes ? `, saved ${(bytes / 1000).toFixed(0)} kB` : '';
  return `\n  ${name}: loss ${loss.toPrecision(4)}, covers ${covered.toFixed(1)}%, crossed ${crossed.toFixed(1)}%, first fit ${seconds.toFixed(2)} s${size}`;
}

/** A fit at the defaults, with every fifth row held out. */
function besidePeers(model: string, tau: readonly number[], target: number): Workload {
  return {
    target,
    async prepare() {
      const { frame } = await readFiles(path, {});
      const training = Frame.from(frame.take(range(frame.rowCount).filter((row) => row % 5 < 4)).toColumns());
      const test = frame.take(range(frame.rowCount).filter((row) => row % 5 === 4));
      let first: { fit: Fit; seconds: number } | undefined;
      let peers: Result[] = [];
      return {
        async run() {
          const began = process.cpuUsage();
          const fit = await tl.fit(model, training, { formula: `${quoteName(response)} ~ .`, tau });
          const { user, system } = process.cpuUsage(began);
          first ??= { fit, seconds: (user + system) / 1e6 };
        },
        otherPeers() {
          peers = runPeers(model, tau);
          return peers.slice(0, 1);
        },
        note() {
          if (!first) return '';
          const { fit, seconds } = first;
          const ours = {
            name: model,
            seconds,
            bytes: JSON.stringify(fit).length,
            quantiles: fit.predict(test).quantiles,
          };
          return [ours, ...peers].map((result) => describe(result, test.numbers(response), tau)).join('');
        },
      };
    },
  };
}

/** 100 rounds on 20 covariates, with their calibration. */
function atScale(rows: number): Workload {
  return {
    prepare() {
      const columns = asColumns(regressionData(rows, 21));
      return {
        run: async () => void (await tl.fit('boosted', columns, { formula: 'y ~ .', tau: THREE_LEVELS, rounds: 100 })),
      };
    },
  };
}

export const workloads: Record<string, Workload> = {
  boosted: besidePeers('boosted', THREE_LEVELS, 0.5),
  boostedlevels: besidePeers('boosted', NINETEEN_LEVELS, 2),
  forest: besidePeers('forest', THREE_LEVELS, 2),
  boostedtenth: atScale(100_000),
  boostedmillion: atScale(1_000_000),
};
