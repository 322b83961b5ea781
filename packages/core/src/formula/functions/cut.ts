import { extent, range } from '@tauline/numeric';
import { renameLevels, toFactor } from '../../frame/column';
import { DAY, defineTerm, holdsDates, perLevel, type Arguments, type MadeFactor } from '../values';
import { withoutMissing } from './summaries';

/** With a count of intervals, the outer breaks move out by this share of the range, as in R. */
const MARGIN = 0.001;

function intervalNames(args: Arguments, breaks: readonly number[], right: boolean, closed: boolean): string[] {
  if (holdsDates(args.get('breaks').value))
    return toFactor({ kind: 'date', values: Float64Array.from(breaks, (days) => Math.round(days * DAY)) }).levels.slice(
      0,
      -1,
    );
  let ends: string[] = [];
  for (let digits = args.integer('dig.lab', 1, 17, 3); new Set(ends).size < breaks.length && digits <= 17; digits++) {
    ends = breaks.map((end) => String(Number(end.toPrecision(digits))).replace('Infinity', 'Inf'));
  }
  return ends.slice(1).map((end, k) => {
    const opening = !right || (closed && k === 0) ? '[' : '(';
    const closing = right || (closed && k === ends.length - 2) ? ']' : ')';
    return `${opening}${ends[k]},${end}${closing}`;
  });
}

/** The interval in which each number lies. */
export const cut = defineTerm({
  name: 'cut',
  parameters: ['x', 'breaks', 'labels', 'include.lowest', 'right', 'dig.lab', 'ordered_result'],
  learn(args) {
    const given = args.constants('breaks').map(Number);
    if (given.some(Number.isNaN))
      args.refuse('the breaks must be numbers or as.Date(). For months write format(x, "%Y-%m").');
    if (new Set(given).size < given.length) args.refuse('the breaks must be distinct numbers. Put them in unique().');
    if (given.length > 1) return given.sort((a, b) => a - b);
    const count = args.integer('breaks', 2, 1000);
    const [min, max] = extent(withoutMissing(args.numbers('x')));
    if (!(min < max)) args.refuse('the values do not vary.');
    const width = max - min;
    const inner = range(count).map((k) => min + k * (width / count));
    return [min - MARGIN * width, ...inner.slice(1), max + MARGIN * width];
  },
  apply(args, breaks, warn) {
    const labels = args.has('labels') ? args.constants('labels') : undefined;
    const isRight = typeof labels?.[0] === 'boolean' && !args.get('labels').name && !args.has('right');
    if (isRight)
      warn(
        'ambiguous-argument',
        `The third argument of ${args.text} is taken for "right", where R takes "labels". Name it.`,
      );
    const usual = isRight ? labels[0] : !holdsDates(args.get('breaks').value);
    const right = args.number('right', Number(usual)) !== 0;
    const closed = args.number('include.lowest', 0) !== 0;
    const levels = intervalNames(args, breaks, right, closed);
    const outer = right ? 0 : levels.length;
    const codes = Int32Array.from(args.numbers('x'), (x) => {
      if (closed && x === breaks[outer]) return Math.max(0, outer - 1);
      const code = breaks.findIndex((end) => (right ? x <= end : x < end)) - 1;
      if (code >= 0 || Number.isNaN(x)) return Math.max(-1, code);
      const cure = x === breaks[outer] ? 'Add include.lowest = TRUE' : 'Use -Inf and Inf as the outer ones';
      return args.refuse(`the value ${x} lies outside the breaks. ${cure}.`);
    });
    const ordered = args.number('ordered_result', 0) !== 0;
    const intervals: MadeFactor = { kind: 'factor', levels, codes, numbered: true, ordered };
    if (!labels || isRight) return intervals;
    if (labels[0] === false) return { kind: 'number', values: perLevel(intervals, range(levels.length + 1).slice(1)) };
    if (labels.length !== levels.length) args.refuse(`give one label for each of the ${levels.length} intervals.`);
    return { ...intervals, ...renameLevels(intervals, labels.map(String)) };
  },
});
