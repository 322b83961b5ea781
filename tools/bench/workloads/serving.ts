import { join } from 'node:path';
import { tauline } from '@tauline/all';
import { Frame } from '@tauline/core';
import { writeAtomically, writeTableFile } from '@tauline/io/node';
import { Random } from '@tauline/numeric';
import { runCommand, scratchFolder } from '../command';
import { asColumns, regressionData, type Workload } from '../workload';
import { scoringCosts } from './unattended';

const TAU = [0.1, 0.5, 0.9];
const DELIVERY_FORMULA = 'log(minutes) ~ log(distance) + ns(hour, 5) + zone + rain';

/** Orders, with a zone among 250. */
function deliveries(count: number, seed: number): Frame {
  const random = new Random(seed);
  const column = (value: (row: number) => number): Float64Array =>
    Float64Array.from({ length: count }, (_, i) => value(i));
  const distance = column(() => Math.round(50 + 950 * random.uniform()) / 100);
  return Frame.from({
    distance,
    hour: column(() => random.integer(24)),
    zone: Array.from(distance, () => `z${random.integer(250)}`),
    rain: Array.from(distance, () => random.uniform() < 0.2),
    minutes: column((i) => Math.round(10 + 3 * distance[i] * Math.exp(random.normal() / 3))),
  });
}

export const workloads: Record<string, Workload> = {
  'score-linear': {
    async prepare() {
      const rows = Frame.from(asColumns(regressionData(5000, 20))).toRows();
      const fit = await tauline.untyped.fit('linear', rows, { formula: 'y ~ .', tau: TAU });
      return { report: () => scoringCosts(fit, rows) };
    },
  },
  'score-delivery': {
    async prepare() {
      const rows = deliveries(10_000, 1).toRows();
      const fit = await tauline.untyped.fit('linear', rows, { formula: DELIVERY_FORMULA, tau: TAU, inference: 'none' });
      return { report: () => scoringCosts(fit, rows) };
    },
  },
  'predict-ten-million': {
    async prepare() {
      const folder = scratchFolder();
      const [saved, orders, out] = ['fit.json', 'orders.csv', 'out.csv'].map((name) => join(folder, name));
      const fit = await tauline.fit('linear', deliveries(10_000, 1), {
        formula: DELIVERY_FORMULA,
        tau: TAU,
        inference: 'none',
      });
      await writeAtomically(saved, JSON.stringify(fit.slim()));
      async function* batches(): AsyncGenerator<Frame> {
        for (let seed = 1; seed <= 100; seed++) yield deliveries(100_000, seed);
      }
      await writeTableFile(orders, batches());
      return {
        report() {
          const began = performance.now();
          const { megabytes } = runCommand('predict', saved, orders, '--out', out);
          return `${((performance.now() - began) / 1000).toFixed(1)} s, and ${megabytes.toFixed(0)} MB at the peak (target 300)`;
        },
      };
    },
  },
};
