// The checks that the inference of every model passes through: whether the data can support its intervals.
import { maxAbs, median, multiply, sum, type Matrix } from '@tauline/numeric';
import type { Design } from '../design/design';
import { counted, listSome, type Warn } from '../errors';
import { dropUnusedLevels, type FactorColumn } from '../frame/column';
import type { Coefficient, FitResult } from '../model';
import { parametersOf } from './estimates';
import { NO_SUMMARY } from './summarise-draws';
import { eventsOf, sampleOf, scantSupport, type Support } from './support';
import type { LevelParameters, Uncertainty } from './uncertainty';

/**
 * The rows that must lie beyond a quantile, besides one for each coefficient that the fit can pass through.
 * With fewer expected, a sample has none there too often for any 95% limit.
 */
const LEAST_BEYOND = 4;
/** With less than this behind it, a coefficient gets no error. The whole range of 4 rows holds their median only 88% of the time. */
const LEAST_ROWS = 5;
const LEAST_CLUSTERS = { drawn: 4, sandwich: 3 };
/** With fewer clusters than these, intervals are markedly too short (Cameron, Gelbach and Miller 2008). */
const FEW_CLUSTERS = { drawn: 20, sandwich: 30 };
/** The same for those that one coefficient rests on, and for the number that clusters of unequal size are worth. */
const FEW_EFFECTIVE_CLUSTERS = 8;
/** Ties matter when they hold this many standard deviations of the number of rows under a quantile. */
export const HEAVY_TIES = 0.5;
/** Figures that differ by less than this share of their size differ only by rounding. */
const ROUNDING = 1e-12;
const ZERO_ERROR = 1e-14;

type Checked = Pick<FitResult<unknown>, 'coefficients' | 'uncertainty' | 'robustTo'>;
type Level = LevelParameters & { readonly tau: number };

function shareBeyond({ tau }: Pick<Level, 'tau'>): number {
  return Math.min(tau, 1 - tau) + ROUNDING;
}

function at(levels: readonly Pick<Level, 'tau'>[]): string {
  const values = levels.map(({ tau }) => tau);
  return values.length > 0 ? ` at tau = ${listSome(values, 5)}` : '';
}

/**
 * Whether the residuals near a level's quantile bunch on one value, so that the response has no density there.
 * @param rows the size of the sample that `x` and `y` are drawn from
 * @param under the share of these rows that lie under the quantile, if it is not τ
 */
export function hasTies(
  { x, y }: { readonly x: Matrix; readonly y: Float64Array },
  coefficients: ArrayLike<number>,
  tau: number,
  { rows = y.length, under = tau } = {},
): boolean {
  const sample = sampleOf({ x });
  const fitted = multiply(sample.x, coefficients);
  const residuals = fitted.map((value, k) => y[sample.rows[k]] - value).sort();
  const count = residuals.length;
  const deviation = Math.sqrt(count * tau * (1 - tau));
  const sampled = count / rows;
  // An exact fit passes through a row for each coefficient, which is no tie.
  const run = Math.ceil(x.cols * sampled + Math.max(2, HEAVY_TIES * deviation * Math.sqrt(sampled)));
  const near = residuals.subarray(Math.max(0, count * under - deviation - run), count * under + deviation + run);
  const roundoff = ROUNDING * maxAbs(fitted);
  return near.some((value, k) => near[k + run] - value <= roundoff);
}

export function warnOfTies(levels: readonly Pick<Level, 'tau'>[], warn: Warn): void {
  if (levels.length > 0)
    warn(
      'unreliable-inference',
      `Inference is unreliable${at(levels)}: ties leave the response no density there. If it is rounded or a count, add uniform noise as wide as its step.`,
    );
}

/** The clusters of the option `cluster`, then the outermost ones of each random effect. */
function groupingsOf({ cluster, specials, data }: Design): { factor: FactorColumn; isRandom: boolean }[] {
  const names = specials.flatMap(({ name, args }) => (name === '|' ? args[1].text.split('/')[0] : []));
  const columns = names.map((name) => name.trim().replaceAll('`', '')).filter((name) => data.has(name));
  const random = columns.map((name) => ({ factor: dropUnusedLevels(data.factor(name)), isRandom: true }));
  return cluster ? [{ factor: cluster, isRandom: false }, ...random] : random;
}

/** @returns whether the clusters are too few for any standard error */
function checkClusters(
  design: Design,
  levels: readonly Level[],
  { robustTo, uncertainty }: Checked,
  warn: Warn,
): boolean {
  const isDrawn = uncertainty && 'draws' in uncertainty;
  // A likelihood's errors rest on its model of the rows, not on the spread between clusters.
  const isModelled = ['hessian', 'outer-product'].includes(uncertainty?.method ?? '');
  for (const [k, { factor, isRandom }] of groupingsOf(design).entries()) {
    const sizes = new Float64Array(factor.levels.length);
    for (const code of factor.codes) sizes[code]++;
    const count = counted(sizes.length, 'cluster');
    const wanted = isDrawn || isRandom ? FEW_CLUSTERS.drawn : FEW_CLUSTERS.sandwich;
    const cure = `Use ${wanted} or more, or make the clusters a fixed term of the formula.`;
    if ((isRandom || !isModelled) && !robustTo?.includes('few-clusters')) {
      const isSampled = k === 0 && (!isRandom || isDrawn);
      if (isSampled && sizes.length < LEAST_CLUSTERS[isDrawn ? 'drawn' : 'sandwich']) {
        warn('no-inference', `No standard errors or intervals from only ${count}. ${cure}`);
        return true;
      }
      const worth = design.rowsUsed ** 2 / sum(sizes.map((size) => size * size));
      if (sizes.length < wanted)
        warn('unreliable-inference', `Standard errors from only ${count} tend to be too small. ${cure}`);
      else if (worth < FEW_EFFECTIVE_CLUSTERS)
        warn('unreliable-inference', `Standard errors tend to be too small: a few of the ${count} hold most rows.`);
    }
    const typical = median(sizes);
    const extreme = levels.filter((level) => typical * shareBeyond(level) < 1);
    if (isRandom && extreme.length > 0 && !robustTo?.includes('small-clusters'))
      warn(
        'small-clusters',
        `Intervals may be off centre${at(extreme)}: a typical cluster has no row beyond the fit. Use larger clusters, or a level nearer 0.5.`,
      );
  }
  return false;
}

function describe(supports: readonly Support[], unit: string): string {
  const each = supports.map(({ terms, rows, clusters }) => {
    const name = terms.length > 1 ? `the reference level of "${terms[1]}"` : `"${terms[0]}"`;
    return `${name} (${counted(rows, unit)}${clusters < rows ? ` in ${counted(clusters, 'cluster')}` : ''})`;
  });
  return `${listSome(each, 5)}. Merge rare levels, or drop the term.`;
}

/** The rows that a coefficient must rest on at these levels. */
export function rowsEnough(levels: readonly Pick<Level, 'tau'>[]): number {
  return Math.max(LEAST_ROWS, ...levels.map((level) => LEAST_BEYOND / shareBeyond(level)));
}

/** What the checks need to know of the rows, which summaries of rows that stay elsewhere can also tell. */
export interface Census {
  readonly unit: 'row' | 'event';
  readonly rows: number;
  readonly cols: number;
  /** It is 0 if there are none. */
  readonly clusters: number;
  isTied(level: Level): boolean;
  scant(enough: Omit<Support, 'terms'>): Support[];
}

function censusOf(design: Design): Census {
  const events = eventsOf(design);
  return {
    unit: events ? 'event' : 'row',
    rows: events ? sum(events) : design.rowsUsed,
    cols: design.x.cols,
    clusters: design.cluster?.levels.length ?? 0,
    isTied({ tau, terms, estimates }) {
      const known = new Map(terms.map((term, j) => [term, estimates[j]]));
      const coefficients = design.names.map((name) => known.get(name) ?? 0);
      return design.y.length > 0 && hasTies(design, coefficients, tau);
    },
    scant: (enough) => scantSupport(design, enough),
  };
}

/** Warns of what the data cannot support, and returns what is to have no standard error. */
export function checkSupport(source: Design | Census, result: Checked, warn: Warn): Uncertainty['unsupported'] {
  const { coefficients, uncertainty, robustTo } = result;
  const all = uncertainty?.parameters ?? parametersOf(coefficients);
  const levels = all.filter((level): level is Level => level.tau !== undefined && level.terms.length > 0);
  if ('schema' in source && checkClusters(source, levels, result, warn)) return 'all';
  // A likelihood lends a rare level the spread of the other rows, which a sandwich or a bootstrap cannot do.
  if (levels.length === 0 && !/sandwich|bootstrap/.test(uncertainty?.method ?? '')) return undefined;

  const census = 'schema' in source ? censusOf(source) : source;
  const { unit, rows } = census;
  const rowsNeeded = (level: Level): number =>
    Math.ceil((Math.min(level.terms.length, census.cols) + LEAST_BEYOND) / shareBeyond(level));
  const judged = robustTo?.includes('extreme-levels') ? [] : levels;
  const extreme = judged.filter((level) => rows < rowsNeeded(level));
  if (extreme.length > 0)
    warn(
      'unreliable-inference',
      `Inference is unreliable${at(extreme)}: too few ${unit}s lie beyond the fit. It takes ${Math.max(...extreme.map(rowsNeeded))} ${unit}s, not ${rows}, or a level nearer 0.5.${unit === 'row' ? ' The model "extreme" is made for such levels.' : ''}`,
    );
  const sound = judged.filter((level) => !extreme.includes(level));
  warnOfTies(sound.filter(census.isTied), warn);

  const enough = { rows: rowsEnough(sound), clusters: Math.min(FEW_EFFECTIVE_CLUSTERS, census.clusters) };
  const estimated = new Set(all.flatMap(({ terms }) => terms));
  const isRare = (support: Support): boolean =>
    support.rows < rows / 2 && support.terms.every((term) => estimated.has(term));
  const scant = census.scant(enough).filter(isRare);
  const lacking = scant.filter((support) => support.rows < LEAST_ROWS || support.clusters < LEAST_CLUSTERS.sandwich);
  const thin = scant.filter((support) => !lacking.includes(support));
  const affected = sound.filter((level) =>
    thin.some((support) => support.rows * shareBeyond(level) < LEAST_BEYOND || support.clusters < enough.clusters),
  );
  if (thin.length > 0)
    warn('unreliable-inference', `Inference is unreliable${at(affected)} for ${describe(thin, unit)}`);
  if (lacking.length === 0) return undefined;
  warn('no-inference', `No standard errors for what rests on ${describe(lacking, unit)}`);
  return lacking.map(({ terms }) => terms);
}

/** The coefficients without the figures that are unsupported, or that claim a certainty which no sample gives. */
export function blankCoefficients(
  coefficients: readonly Coefficient[],
  unsupported: Uncertainty['unsupported'],
  warn: Warn,
): Coefficient[] {
  const terms = new Set([unsupported ?? []].flat(2));
  return coefficients.map((row) => {
    const { tau, term, estimate, stdError } = row;
    if (unsupported !== 'all' && !terms.has(term)) {
      if (!tau || (stdError ?? Infinity) > ZERO_ERROR * Math.abs(estimate ?? 0)) return row;
      warn('unreliable-inference', 'Some standard errors are 0, as happens with heavy ties, and are left empty.');
    }
    return { ...row, ...Object.fromEntries(Object.entries(NO_SUMMARY).filter(([field]) => field in row)) };
  });
}
