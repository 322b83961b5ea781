import { extent } from '@tauline/numeric';
import { counted, type Warn } from '../../errors';
import { toFactor, type Column } from '../../frame/column';
import { calendarField, DURATIONS, timesOf } from '../dates';
import { defineTerm, type Arguments } from '../values';

/** Each row's period as a number that sorts, or NaN. */
function periodsOf(args: Arguments): Float64Array {
  const column = args.column('period');
  return column.kind === 'factor' ? Float64Array.from(column.codes, (code) => (code < 0 ? NaN : code)) : column.values;
}

function distinct(values: Iterable<number>): number[] {
  return [...new Set(values)].filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
}

/** Where the rows stand in time, and how far back on that scale one period lies. */
interface Timeline {
  /** NaN for a row without a period. */
  readonly places: Float64Array;
  readonly period: number;
}

const MONTHS: Readonly<Record<string, number>> = { month: 1, quarter: 3, year: 12 };
/** Places are whole millionths of a step, so that steps such as 0.1 add up exactly. */
const PARTS_OF_STEP = 1e6;
/** Months and years vary in length, so only a step this many times the shortest is a gap. */
const GAP_RATIO = 1.5;
const NO_EARLIER_ROW = -1;
const NO_PLACE = -2;

function elapsedTimeline(args: Arguments): Timeline {
  if (args.column('period').kind === 'number') {
    const step = args.number('step');
    if (!(step > 0)) args.refuse('"step" must be above 0.');
    return {
      places: periodsOf(args).map((period) => Math.round((period / step) * PARTS_OF_STEP)),
      period: PARTS_OF_STEP,
    };
  }
  const [, count = 1, unit = ''] = /^([1-9]\d*)? *([a-z]+?)s?$/.exec(String(args.constants('step')[0])) ?? [];
  if (Object.hasOwn(MONTHS, unit)) {
    const places = calendarField(args, 'period', (date) => 12 * date.getUTCFullYear() + date.getUTCMonth());
    return { places, period: Number(count) * MONTHS[unit] };
  }
  const length = DURATIONS.get(unit) ?? args.refuse('"step" must be such as "15 minutes", "hour", "day" or "month".');
  return { places: timesOf(args, 'period').map(Math.round), period: Number(count) * length };
}

/** For each row the one that lies `n` periods before it. Without a timeline, each subject's rows are its periods. */
function earlierRows(args: Arguments, timeline: Timeline | undefined): Int32Array {
  const back = args.integer('n', 1, 1e6, 1) * (timeline?.period ?? 1);
  const subjects = args.has('within') ? toFactor(args.column('within')).codes : new Int32Array(args.rows);
  const histories = new Map<number, Map<number, number>>();
  const places = Float64Array.from(subjects, (subject, i) => {
    const history = histories.get(subject) ?? new Map<number, number>();
    const place = timeline ? timeline.places[i] : history.size;
    if (subject < 0 || Number.isNaN(place)) return NaN;
    if (history.has(place)) {
      const cure = args.has('within')
        ? 'Keep one row for each subject and period'
        : 'Name the subject\'s column in "within"';
      args.refuse(`row ${i + 1} repeats a period. ${cure}.`);
    }
    histories.set(subject, history.set(place, i));
    return place;
  });
  const used = args.has('use') ? args.numbers('use') : undefined;
  return subjects.map((subject, i) =>
    Number.isNaN(places[i]) || (used && !used[i])
      ? NO_PLACE
      : (histories.get(subject)?.get(places[i] - back) ?? NO_EARLIER_ROW),
  );
}

/** The earlier rows when the periods are the distinct values in order. Warns of those that lie across a gap. */
function rowsByRank(args: Arguments, known: readonly number[], warn: Warn): Int32Array {
  const periods = periodsOf(args);
  const sorted = distinct([...known, ...periods]);
  const ranks = new Map(sorted.map((period, k) => [period, k]));
  const places = periods.map((period) => ranks.get(period) ?? NaN);
  const sources = earlierRows(args, { places, period: 1 });
  const { kind } = args.column('period');
  if (kind === 'factor') return sources;
  const steps = sorted.slice(1).map((period, k) => period - sorted[k]);
  const [shortest] = extent(steps);
  const gapsBefore = [0];
  steps.forEach((step, k) => gapsBefore.push(gapsBefore[k] + Number(step > GAP_RATIO * shortest)));
  const crossesGap = (source: number, i: number): boolean =>
    source >= 0 && gapsBefore[places[source]] < gapsBefore[places[i]];
  const { length } = sources.filter(crossesGap);
  if (length > 0) {
    const { text } = args.get('period');
    const step = kind === 'date' ? '"hour", "day" or the like' : shortest;
    warn(
      'lag-gap',
      `${args.text} reaches across a gap in "${text}" in ${counted(length, 'row')}, first in row ${sources.findIndex(crossesGap) + 1}. To lag by elapsed time add step = ${step}; to count only the periods present write period = factor(${text}).`,
    );
  }
  return sources;
}

function sourcesOf(args: Arguments, known: readonly number[], warn: Warn): Int32Array {
  if (args.has('step')) return earlierRows(args, elapsedTimeline(args));
  return args.has('period') ? rowsByRank(args, known, warn) : earlierRows(args, undefined);
}

/** A variable's value some periods earlier, within each subject. */
export const lag = defineTerm({
  name: 'lag',
  parameters: ['x', 'n', 'within', 'period', 'fill', 'use', 'step', 'tz'],
  seesAllRows: true,
  // The training periods are kept so that new data which skip one still show the gap.
  learn: (args) =>
    args.has('period') && !args.has('step') && args.column('period').kind !== 'factor' ? distinct(periodsOf(args)) : [],
  apply(args, known, warn): Column {
    const x = args.column('x');
    const sources = sourcesOf(args, known, warn);
    if (x.kind !== 'factor') {
      const fill = args.number('fill', NaN);
      return { ...x, values: Float64Array.from(sources, (i) => (i === NO_EARLIER_ROW ? fill : (x.values[i] ?? NaN))) };
    }
    const fill = args.has('fill') ? [String(args.constants('fill')[0])] : [];
    const levels = [...new Set([...fill, ...x.levels])];
    const moved = x.levels.map((level) => levels.indexOf(level));
    const codes = sources.map((i) => (i === NO_EARLIER_ROW ? fill.length - 1 : (moved[x.codes[i]] ?? -1)));
    return { kind: 'factor', levels, codes };
  },
});
