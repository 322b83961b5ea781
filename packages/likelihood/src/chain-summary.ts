import { listSome, type Chart, type Mark, type Warn } from '@tauline/core';
import { column, mean, sortedQuantile, stackRows, standardDeviation, sum, type DenseMatrix } from '@tauline/numeric';
import { effectiveSize, splitRHat } from './chain-diagnostics';

/** The posterior mean and standard deviation, the equal-tailed interval, and how far they can be trusted. */
export type PosteriorSummary = {
  readonly term: string;
  readonly estimate: number;
  readonly stdError: number;
  readonly lower: number;
  readonly upper: number;
  readonly effectiveSize: number;
  /** `null` if the parameter never moved. */
  readonly rHat: number | null;
};

/** Summarises chains with a column for each name. Warns if the effective size is under 100 or R-hat over 1.05. */
export function summariseChains(
  chains: readonly DenseMatrix[],
  names: readonly string[],
  level: number,
  warn: Warn,
): PosteriorSummary[] {
  const pooled = stackRows(chains[0], ...chains.slice(1));
  const rows = names.map((term, j) => {
    const own = chains.map((chain) => column(chain, j));
    const sorted = column(pooled, j).sort();
    const rHat = sorted[0] < sorted[sorted.length - 1] ? splitRHat(own) : NaN;
    const [lower, upper] = [-level, level].map((side) => sortedQuantile(sorted, (1 + side) / 2));
    return {
      term,
      estimate: mean(sorted),
      stdError: standardDeviation(sorted),
      lower,
      upper,
      effectiveSize: sum(own.map(effectiveSize)),
      rHat: Number.isFinite(rHat) ? rHat : null,
    };
  });
  // A parameter that is fixed while the others move is no fault of the sampler.
  const moving = rows.some(({ rHat }) => rHat !== null) ? rows.filter(({ rHat }) => rHat !== null) : rows;
  const poor = moving.filter((row) => row.effectiveSize < 100 || Number(row.rHat) > 1.05);
  if (poor.length > 0) {
    const size = Math.min(...poor.map((row) => row.effectiveSize));
    const rHat = Math.max(...poor.map((row) => row.rHat ?? 1));
    const terms = listSome([...new Set(poor.map(({ term }) => `"${term}"`))], 4);
    warn(
      'poor-mixing',
      `The sampler mixed poorly for ${terms}: the effective sample size is as low as ${size.toFixed(0)}, and R-hat as high as ${rHat.toFixed(2)}. Run more iterations.`,
    );
  }
  return rows;
}

/** The draws in order, with a panel for each name. */
export function traceChart(chains: readonly DenseMatrix[], names: readonly string[]): Chart {
  const marks = names.flatMap((panel, j) =>
    chains.map((chain, k): Mark => {
      const y = column(chain, j);
      return { type: 'line', panel, series: `chain ${k + 1}`, x: y.map((_, i) => i + 1), y };
    }),
  );
  return { title: 'Traces of the sampler', x: { label: 'Draw' }, y: { label: 'Value' }, marks };
}
