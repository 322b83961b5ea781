// Makes the forecaster's choices from the slots that are known, and keeps those that the user has made.
import { counted, refuseOption, TaulineError, type Context } from '@tauline/core';
import { extent, range } from '@tauline/numeric';
import { ascending, distinct, quantiles, sequence } from '@tauline/numeric/internal';
import { candidateSeasons, clockSteps, type Series, type Timeline } from '@tauline/resample/internal';
import { chooseGroups } from './choose-terms';
import { lagsResponse, readOwnTerms, type OwnTerms } from './formula';
import { TERM_GROUPS, type ForecastOptions, type TermGroup } from './options';
import type { Driver, Plan } from './plan';
import { leadRows } from './rows';
import { sourcesOf } from './sources';
import { tuneSmoother } from './tune-smoother';

/** The rows that the fit of each horizon needs, besides one for each of its terms. */
const FEWEST_ROWS = 6;
/** The smoother is tuned on this many of the latest values, or on so many of its longest seasons. */
const TUNED_VALUES = 4000;
const TUNED_SEASONS = 12;
const FOURIER_PAIRS = 3;
const BENDS = [0.25, 0.5, 0.75, 0.95];
/** A covariate with fewer values gets no bends, and a factor with more levels gets no history. */
const FEW_VALUES = 12;
/**
 * From so many rows on, these groups are kept untried. The spread moves the outer quantiles, which least squares cannot
 * judge, and a covariate may matter most in rare conditions that the trial does not hold.
 */
const SURE_FROM_ROWS: Partial<Record<TermGroup, number>> = { spread: 400, bends: 2000, history: 2000 };
const LARGEST_SMALL_COUNT = 100;
const DAYS_IN_YEAR = 365.25;
const BUSINESS_DAYS_IN_YEAR = 260.9;

/** The slots that a plan is learnt from. */
interface Span {
  readonly from: number;
  readonly until: number;
}

function refuseShort({ response }: Series, values: number, options: ForecastOptions, why: string): never {
  const length = `The series is too short: "${response}" has ${counted(values, 'value')} to learn from`;
  const cure = options.horizon + options.gap > 1 ? 'Lower "horizon", or give more data.' : 'Give more data.';
  throw new TaulineError('too-few-rows', `${length}, ${why}. ${cure}`);
}

function usableSeasons(
  series: Series,
  span: Span,
  longest: number,
  options: ForecastOptions,
  context: Context,
): number[] {
  const count = span.until - span.from;
  const seasons = candidateSeasons(series.timeline, series.z.subarray(span.from, span.until), options.seasons);
  const needOf = (season: number): number => season + Math.max(season, longest + FEWEST_ROWS);
  const long = seasons.find((season) => count < needOf(season));
  if (long === undefined) return seasons;
  const need = `a season of ${long} steps needs ${needOf(long)}`;
  if (options.seasons) refuseShort(series, count, options, `and ${need}`);
  context.warn('few-rows', `The forecasts leave out a possible season: the series has ${count} steps, and ${need}.`);
  return seasons.filter((season) => season < long);
}

/** A year of days is too long for the smoother, but a few waves can follow it. */
function wavesOf(
  { unit, size }: Timeline,
  seasons: readonly number[],
  count: number,
  options: ForecastOptions,
): Plan['waves'] {
  const year = unit === 'day' ? DAYS_IN_YEAR : BUSINESS_DAYS_IN_YEAR;
  const hasYears = unit.endsWith('day') && size === 1 && count > 1.5 * year && !options.seasons;
  return [...seasons, ...(hasYears ? [year] : [])].map((period) => ({
    period,
    pairs: Math.min(options.fourier ?? FOURIER_PAIRS, Math.floor(period / 2)),
  }));
}

function driversOf(series: Series, own: OwnTerms, { from, until }: Span): Driver[] {
  const alone = own.terms.flatMap(([variable, other]) => (!other && variable.type === 'name' ? variable.name : []));
  return alone.flatMap((name): Driver[] => {
    const column = series.columns.get(name);
    if (!column || !own.known.has(name)) return [];
    if (column.kind === 'factor') {
      const [, ...codes] = new Set(column.codes.subarray(from, until).filter((code) => code >= 0));
      return codes.length > FEW_VALUES
        ? []
        : codes.map((code) => ({ column: name, level: column.levels[code], knots: [] }));
    }
    const values = column.values.subarray(from, until).filter(Number.isFinite);
    const [least, greatest] = extent(values);
    const knots = distinct(values).length < FEW_VALUES ? [] : ascending(quantiles(values, BENDS));
    return [{ column: name, knots: knots.filter((knot) => knot > least && knot < greatest) }];
  });
}

function chooseSmoothing(
  series: Series,
  { from, until }: Span,
  seasons: readonly number[],
  probes: readonly number[],
  options: ForecastOptions,
): Pick<Plan, 'log' | 'smoothing'> {
  const start = Math.max(from, until - Math.max(TUNED_VALUES, TUNED_SEASONS * Math.max(0, ...seasons)));
  const mayLog = series.target === series.response && extent(series.z.subarray(0, until))[0] > 0;
  const { smoothing, log } = tuneSmoother({
    z: series.z.subarray(start, until),
    clock: clockSteps(series.timeline, until).subarray(start),
    leads: probes,
    seasonSets: options.seasons ? [seasons] : range(seasons.length + 1).map((count) => seasons.slice(0, count)),
    logs: options.log === undefined && mayLog ? [false, true] : [options.log ?? false],
  });
  return { smoothing, log };
}

/** The groups that the options ask for, and those that are left to the data. */
function groupsOf(plan: Plan, isWritten: boolean, options: ForecastOptions): Record<'forced' | 'open', TermGroup[]> {
  const { termGroups: asked, lags, fourier } = options;
  const isPossible: Record<TermGroup, boolean> = {
    history: plan.drivers.length > 0,
    bends: plan.drivers.some(({ knots }) => knots.length > 0),
    recent: lags === undefined,
    seasonal: lags === undefined && plan.seasons.length > 0,
    calendar: fourier !== 0 && plan.waves.length > 0,
    level: plan.smoothing !== undefined,
    spread: plan.smoothing !== undefined,
  };
  if (fourier && !isPossible.calendar) refuseOption('fourier', 'needs a season. Give "seasons"');
  const idle = TERM_GROUPS.find((group) => asked?.includes(group) && !isPossible[group]);
  if (idle) refuseOption('termGroups', `holds "${idle}", which has no terms with this series and these options`);
  const forced = TERM_GROUPS.filter((group) => asked?.includes(group) || (group === 'calendar' && fourier));
  const open = asked || isWritten ? [] : TERM_GROUPS.filter((group) => isPossible[group]);
  // Another base may find in the last values what least squares cannot, and may refuse a formula with no terms.
  if (options.base !== 'linear' && open.includes('recent')) forced.push('recent');
  return { forced, open };
}

function limitsOf(y: Float64Array, isWritten: boolean, options: ForecastOptions): Pick<Plan, 'lower' | 'round'> {
  const [least, greatest] = extent(y);
  const isPositive = !isWritten && least >= 0;
  const areCounts = isPositive && greatest <= LARGEST_SMALL_COUNT && !y.some((value) => value % 1 > 0);
  return { lower: options.lower ?? (isPositive ? 0 : -Infinity), round: options.round ?? areCounts };
}

/** The number of rows that the last horizon can be fitted to. */
function requireRows(series: Series, plan: Plan, span: Span, longest: number, options: ForecastOptions): number {
  const { usable, terms } = leadRows(sourcesOf(series, plan, span.until), longest, sequence(span.until));
  const needed = FEWEST_ROWS + terms.length + readOwnTerms(series, plan.formula, plan.known).terms.length;
  if ((options.window ?? Infinity) < needed) refuseOption('window', `must be at least ${needed} for these terms`);
  if (usable.length >= needed) return usable.length;
  const count = series.z.subarray(0, span.until).filter(Number.isFinite).length;
  const left = `which leave ${counted(usable.length, 'row')} with all their terms at the last horizon, where ${needed} are needed`;
  refuseShort(series, count, options, left);
}

/** @param until the number of slots that are known */
export function makePlan(series: Series, until: number, options: ForecastOptions, context: Context): Plan {
  const { formula, known = [], horizon, gap, window = Infinity } = options;
  const own = readOwnTerms(series, formula, known);
  const longest = horizon + gap;
  const count = series.z.subarray(0, until).filter(Number.isFinite).length;
  if (count < longest + FEWEST_ROWS)
    refuseShort(series, count, options, `and ${counted(longest, 'step')} ahead needs ${longest + FEWEST_ROWS}`);
  if (options.log && extent(series.z.subarray(0, until))[0] <= 0)
    refuseOption('log', `needs values above 0 in "${series.target}"`);
  // A formula that lags the response is taken as it is written.
  const isWritten = lagsResponse(own);
  const whole = { from: 0, until };
  const span = { from: Math.max(0, until - window), until };
  const needsSeasons = !isWritten || options.smoothing || options.fourier || options.termGroups || longest > 1;
  const seasons = needsSeasons
    ? usableSeasons(series, whole, longest, options, isWritten ? context.runtime.context() : context)
    : [];
  const probes = ascending([gap + 1, gap + Math.ceil(horizon / 2), longest]);
  const isSmoothed = options.smoothing ?? !isWritten;
  const draft: Plan = {
    formula,
    known,
    seasons,
    ...(isSmoothed ? chooseSmoothing(series, whole, seasons, probes, options) : { log: options.log ?? false }),
    groups: [],
    lags: options.lags === 'none' ? [] : (options.lags ?? []),
    waves: wavesOf(series.timeline, seasons, until, options),
    drivers: driversOf(series, own, span),
    ...limitsOf(series.y.subarray(0, until), isWritten, options),
  };
  const { forced, open } = groupsOf(draft, isWritten, options);
  const rows = Math.min(window, requireRows(series, { ...draft, groups: forced }, whole, longest, options));
  forced.push(...open.filter((group) => rows >= (SURE_FROM_ROWS[group] ?? Infinity)));
  if (open.length === 0) return { ...draft, groups: forced };
  const sources = sourcesOf(series, { ...draft, groups: open.filter((group) => group !== 'spread') }, until);
  const chosen = chooseGroups(sources, forced, probes, sequence(until - span.from, span.from), context);
  return { ...draft, groups: TERM_GROUPS.filter((group) => chosen.includes(group)) };
}
