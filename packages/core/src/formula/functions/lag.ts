import { toFactor, type Column } from '../../frame/column';
import { defineTerm, type Arguments } from '../values';

/** Each row's period as a number that sorts, or NaN. */
function periodsOf(args: Arguments): Float64Array {
  const column = args.column('period');
  return column.kind === 'factor' ? Float64Array.from(column.codes, (code) => (code < 0 ? NaN : code)) : column.values;
}

function distinct(values: Iterable<number>): number[] {
  return [...new Set(values)].filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
}

/** For each row the one that lies `n` periods before it: −1 if there is none, −2 if the row has no place itself. */
function earlierRows(args: Arguments, known: readonly number[]): Int32Array {
  const n = args.integer('n', 1, 1e6, 1);
  const subjects = args.has('within') ? toFactor(args.column('within')).codes : new Int32Array(args.rows);
  const periods = args.has('period') ? periodsOf(args) : undefined;
  const ranks = new Map(distinct([...known, ...(periods ?? [])]).map((period, k) => [period, k]));
  const histories = new Map<number, Map<number, number>>();
  const places = subjects.map((subject, i) => {
    const history = histories.get(subject) ?? new Map<number, number>();
    const place = periods ? ranks.get(periods[i]) : history.size;
    if (subject < 0 || place === undefined) return -1;
    if (history.has(place)) args.refuse(`row ${i + 1} repeats a period. Name the subject's column in "within".`);
    histories.set(subject, history.set(place, i));
    return place;
  });
  const used = args.has('use') ? args.numbers('use') : undefined;
  return places.map((place, i) =>
    place < 0 || (used && !used[i]) ? -2 : (histories.get(subjects[i])?.get(place - n) ?? -1),
  );
}

/** A variable's value some periods earlier, within each subject. */
export const lag = defineTerm({
  name: 'lag',
  parameters: ['x', 'n', 'within', 'period', 'fill', 'use'],
  seesAllRows: true,
  // The training periods are kept so that new data which skip one still show the gap.
  learn: (args) => (args.has('period') && args.column('period').kind !== 'factor' ? distinct(periodsOf(args)) : []),
  apply(args, known): Column {
    const x = args.column('x');
    const sources = earlierRows(args, known);
    if (x.kind !== 'factor') {
      const fill = args.number('fill', NaN);
      return { ...x, values: Float64Array.from(sources, (i) => (i >= 0 ? x.values[i] : i === -1 ? fill : NaN)) };
    }
    const fill = args.has('fill') ? [String(args.constants('fill')[0])] : [];
    const levels = [...new Set([...fill, ...x.levels])];
    const moved = x.levels.map((level) => levels.indexOf(level));
    const codes = sources.map((i) => (i >= 0 ? (moved[x.codes[i]] ?? -1) : i === -1 ? fill.length - 1 : -1));
    return { kind: 'factor', levels, codes };
  },
});
