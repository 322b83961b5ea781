import type { RunContext, Uncertainty, Warn } from '@tauline/core';
import { Estimates, type DrawSummary } from '@tauline/core/internal';
import { gather, gram, transpose, type DenseMatrix } from '@tauline/numeric';
import { ascending } from '@tauline/numeric/internal';
import { warnOfStillDraws } from '@tauline/resample';
import { drawUncertainty, runBootstrap, type DrawSettings, type Units } from '@tauline/resample/internal';
import { type BandDraws } from './band-draws';
import type { Options } from './options';
import { mirrored, type Plan } from './plan';
import type { Prepared } from './prepare';
import { MOST_FAILED } from './report';
import { censoredDraw, chooseScheme, readLevels, unitsOf, type Readings, type Resampling } from './resampling';
import { evenLevels, rowsWhere, takeSample, type Interpolation, type Path } from './sample';

/** The spacing of the levels at which a path gets its band. */
const BAND_STEP = 0.05;
/** A fit keeps its draws at those levels if they are at most this many numbers. */
const MOST_KEPT = 1e5;

/** What the tables report at one level of the response. */
export interface LevelSummary {
  readonly tau: number;
  readonly summaries: readonly DrawSummary[];
  readonly covariance?: DenseMatrix;
  /** The draws in which the level had no fit. */
  readonly failed: number;
  /** The draws less the estimates. */
  readonly deviations?: DenseMatrix | null;
}

export interface Inference {
  readonly uncertainty?: Uncertainty;
  /** Those that have an estimate, among `tau` and the levels of the band. */
  readonly levels: readonly LevelSummary[];
  readonly band?: BandDraws;
}

export function bandLevels(tau: readonly number[], interpolation: Interpolation): readonly number[] {
  return interpolation === 'none' ? tau : ascending([...tau, ...evenLevels(BAND_STEP)]);
}

/**
 * Powell's estimate behaves like ordinary quantile regression on the rows fitted on the uncensored side. The rows that
 * any level uses are drawn together, so that the levels share their draws.
 */
function powellResampling(
  { sample, clusters }: Prepared,
  { levels, informative = [] }: Path,
): { shared: Resampling; units: Units } {
  const rows = rowsWhere(sample.y.length, (i) => informative.some((flags) => flags[i]));
  const ones = Float64Array.from(rows, () => 1);
  const uncensored = { ...takeSample(sample, rows), event: Uint8Array.from(ones), extra: ones };
  const codes = clusters && rows.map((i) => clusters[i]);
  const numbers = new Map([...new Set(codes)].map((code, k) => [code, k]));
  const censoring = { model: 'supplied', leftLimit: true, bandwidths: [], scale: 'identity' } as const;
  const plan = { method: 'ipcw', grid: levels, censoring, floor: 0, untruncated: false } as const;
  const subsets = informative.map((flags) => gather(flags, rows));
  const renumbered = codes?.map((code) => numbers.get(code) ?? 0);
  return {
    shared: { sample: uncensored, plan, levels, interpolation: 'none', subsets },
    units: unitsOf(uncensored, renumbered),
  };
}

/** The summaries at every level that was read. Those that only serve the band give no warning. */
function summariseLevels(
  draws: readonly Readings[],
  settings: DrawSettings & { tau: readonly number[] },
  names: readonly string[],
  { level, replicates }: Options,
): LevelSummary[] {
  const { tau, estimates: centres } = settings;
  const parameters = tau.map((each, k) => ({ tau: each, terms: names, estimates: centres[k] ?? new Float64Array() }));
  const quiet: Warn = () => {};
  const uncertainty = drawUncertainty(draws, { ...settings, isRoundoff: () => false }, quiet);
  const estimates = new Estimates([], { ...uncertainty, parameters });
  return tau.flatMap((each, k) => {
    if (!centres[k]) return [];
    const root = estimates.root(k);
    return {
      tau: each,
      summaries: estimates.summaries(k, level),
      covariance: root ? gram(transpose(root)) : undefined,
      failed: replicates - draws.filter((draw) => draw[k]).length,
      deviations: estimates.deviations(k),
    };
  });
}

/** Refits on resampled data. A path is read along its whole length, which costs no more refits. */
export async function resamplePath(
  prepared: Prepared,
  { plan, path, interpolation }: { plan: Plan; path: Path; interpolation: Interpolation },
  options: Options,
  context: RunContext,
): Promise<Inference> {
  const { sample, clusters, sign, design } = prepared;
  const { tau, replicates, interval } = options;
  const all = bandLevels(tau, interpolation);
  const levels = all.map((level) => mirrored(level, sign));
  const isPowell = plan.method === 'powell';
  const { shared, units } = isPowell
    ? powellResampling(prepared, path)
    : { shared: { sample, plan, levels, interpolation }, units: unitsOf(sample, clusters) };
  const scheme = chooseScheme(options, units, sample.x.cols, context);
  if (!scheme) return { levels: [] };
  const { scale, ...sampling } = scheme;
  const drawing = { ...units, ...sampling, replicates, stage: 'replicates' };
  const found = await runBootstrap(context, censoredDraw, shared, drawing);

  const places = levels.map((level) => shared.levels.indexOf(level));
  const onResponse = (readings: Readings): Readings =>
    places.map((k) => readings[k]?.map((value) => sign * value + 0) ?? null);
  const atTau = (readings: Readings): Readings => tau.map((level) => readings[all.indexOf(level)]);
  const draws = found.map(onResponse);
  const estimates = onResponse(readLevels(path, shared));
  const method = scheme.scheme === 'jackknife' ? 'jackknife' : 'bootstrap';
  const settings = { method, interval, scale, df: isPowell ? sample.x.rows - sample.x.cols : undefined };
  const summaries = summariseLevels(draws, { ...settings, estimates, tau: all }, design.names, options);
  const rows = summaries.flatMap(({ tau: level, summaries: own }) => {
    const centre = estimates[all.indexOf(level)];
    return tau.includes(level)
      ? own.map((each, j) => ({ ...each, term: design.names[j], estimate: centre?.[j] ?? null }))
      : [];
  });
  warnOfStillDraws(rows, context.warn);
  const band = summaries.flatMap(({ tau: level, deviations, failed }) =>
    deviations && failed <= MOST_FAILED * replicates ? { tau: level, deviations } : [],
  );
  const isKept = interpolation !== 'none' && band.length > 1 && band.length * sample.x.cols * replicates <= MOST_KEPT;
  return {
    uncertainty: drawUncertainty(draws.map(atTau), { ...settings, estimates: atTau(estimates), tau }, context.warn),
    levels: summaries,
    band: isKept ? band : undefined,
  };
}
