import { described, Frame, oneOrMany, values, type OptionValues, type Scalar, type Warn } from '@tauline/core';
import {
  column,
  fromColumns,
  gram,
  mean,
  sortedQuantile,
  stackRows,
  standardDeviation,
  type DenseMatrix,
} from '@tauline/numeric';
import * as v from 'valibot';
import {
  autocorrelations,
  effectiveSize,
  geweke,
  heidelbergerWelch,
  highestDensityInterval,
  rafteryLewis,
} from './chain-diagnostics';
import { covarianceTables } from './estimate';

const share = v.optional(values.fraction);

export const chainTableOptions = {
  percentiles: described(
    v.optional(values.levels),
    'The levels of the posterior quantiles: the quartiles unless told.',
    'levels',
  ),
  intervalLevels: described(
    v.optional(values.levels),
    'The levels of the equal-tailed and highest-density intervals: "level" unless told.',
    'levels',
  ),
  diagnostics: described(
    v.optional(
      v.union([
        v.boolean(),
        v.strictObject({
          lags: v.optional(oneOrMany(values.whole(1, 10_000))),
          geweke: v.optional(v.strictObject({ first: share, last: share })),
          heidelbergerWelch: v.optional(
            v.strictObject({ alpha: share, halfwidthAlpha: share, precision: v.optional(values.positive) }),
          ),
          rafteryLewis: v.optional(
            v.strictObject({ tau: share, accuracy: share, probability: share, tolerance: share }),
          ),
        }),
      ]),
    ),
    'Add tables of convergence diagnostics: true, or the settings lags, geweke (first, last), heidelbergerWelch (alpha, halfwidthAlpha, precision) and rafteryLewis (tau, accuracy, probability, tolerance).',
  ),
};

type Row = Record<string, Scalar>;

/** The posterior's quantiles and intervals, and on request its covariances and each chain's diagnostics. */
export function chainTables(
  chains: readonly DenseMatrix[],
  names: readonly string[],
  options: OptionValues<typeof chainTableOptions> & { readonly level: number; readonly covariance: boolean },
  warn: Warn,
): Record<string, Frame> {
  const { percentiles = [0.25, 0.5, 0.75], intervalLevels = [options.level], diagnostics } = options;
  const pooled = stackRows(chains[0], ...chains.slice(1));
  const sorted = names.map((_, j) => column(pooled, j).toSorted());
  const intervals = names.flatMap((term, j) =>
    intervalLevels.map((level) => {
      const [lower, upper] = [-level, level].map((side) => sortedQuantile(sorted[j], (1 + side) / 2));
      const [hpdLower, hpdUpper] = highestDensityInterval(sorted[j], level);
      return { term, level, lower, upper, hpdLower, hpdUpper };
    }),
  );
  const tables: Record<string, Frame> = {
    percentiles: Frame.from(
      names.map((term, j) => ({
        term,
        ...Object.fromEntries(percentiles.map((tau) => [`q${tau}`, sortedQuantile(sorted[j], tau)])),
      })),
    ),
    intervals: Frame.from(intervals),
  };
  if (options.covariance) {
    const centred = sorted
      .map((own) => mean(own))
      .map((centre, j) => column(pooled, j).map((value) => (value - centre) / Math.sqrt(pooled.rows - 1)));
    Object.assign(tables, covarianceTables(names, gram(fromColumns(pooled.rows, centred))));
  }
  if (!diagnostics) return tables;

  const settings = diagnostics === true ? {} : diagnostics;
  const { lags = [1, 5, 10] } = settings;
  const each = (describe: (draws: Float64Array) => Row): Frame =>
    Frame.from(
      names.flatMap((term, j) =>
        sorted[j][0] < sorted[j][pooled.rows - 1]
          ? chains.map((chain, k) => ({ term, chain: k + 1, ...describe(column(chain, j)) }))
          : [],
      ),
    );
  return {
    ...tables,
    autocorrelations: each((draws) => {
      const found = autocorrelations(draws, Math.min(draws.length - 1, Math.max(...lags)));
      return Object.fromEntries(lags.map((lag) => [`lag${lag}`, found[lag] ?? null]));
    }),
    efficiency: each((draws) => {
      const size = effectiveSize(draws);
      return {
        effectiveSize: size,
        correlationTime: draws.length / size,
        efficiency: size / draws.length,
        monteCarloError: standardDeviation(draws) / Math.sqrt(size),
      };
    }),
    geweke: each((draws) => geweke(draws, settings.geweke)),
    heidelbergerWelch: each((draws) => heidelbergerWelch(draws, settings.heidelbergerWelch)),
    rafteryLewis: each((draws) => {
      const found = rafteryLewis(draws, settings.rafteryLewis);
      if (draws.length < found.minimum)
        warn(
          'chain-too-short',
          `The Raftery-Lewis diagnostic needs ${found.minimum} draws in a chain, but each keeps ${draws.length}. Lower "thin" or run more iterations.`,
        );
      return found;
    }),
  };
}
