// What a formula's calls learn, such as knots and centres, found exactly from all the rows.
import { TaulineError, type Warn } from '@tauline/core';
import { children, deparse, truthOf, type Call, type Expression } from '@tauline/core/internal';
import { all, among, apply, finite, holdsDates, missing, not, numbersOf } from '@tauline/export/internal';
import { orthogonalPolynomials, readPoly, SUMMARIES, times, Untranslatable } from '@tauline/export/internal';
import type { CallView, Recurrence, Translator, Tree } from '@tauline/export/internal';
import { range } from '@tauline/numeric';
import type { Session } from '../engines/session';

/** One call's column, on the rows that it learns from. */
interface Lesson {
  readonly call: CallView;
  readonly x: Tree;
  readonly where: Tree;
  readonly session: Session;
  readonly warn: Warn;
}

async function aggregates({ session, x, where, call }: Lesson, ...names: string[]): Promise<number[]> {
  const found = await session.aggregates(names, x, where);
  return found.every(Number.isFinite) ? found : call.args.refuse('the values are too few, or not all finite.');
}

/** The quantile at p lies at the rank 1 + (n − 1)p, between two values. */
async function quantiles(lesson: Lesson, shares: readonly number[]): Promise<number[]> {
  const { session, x, where } = lesson;
  if (shares.length === 0) return [];
  if (shares.some((share) => share < 0 || share > 1)) lesson.call.args.refuse('"probs" must lie from 0 to 1.');
  const [count] = await aggregates(lesson, 'count', 'min');
  const ranks = shares.map((share) => 1 + (count - 1) * share);
  const wanted = ranks.flatMap((rank) => [Math.floor(rank), Math.ceil(rank)]);
  const { from, keys } = session.print({ values: [], keys: [x], where });
  const ranked = `SELECT row_number() OVER (ORDER BY ${keys[0]}) AS place, ${keys[0]} AS x\n${from}`;
  const sql = `SELECT place, x FROM (${ranked}) AS ranked WHERE place IN (${wanted.join(', ')})`;
  const [places, values] = await session.fetchNumbers(sql, 2);
  const at = (rank: number): number => values[places.indexOf(rank)];
  return ranks.map((rank) => at(Math.floor(rank)) + (rank % 1) * (at(Math.ceil(rank)) - at(Math.floor(rank))));
}

const AGGREGATES: Readonly<Record<string, string[]>> = {
  mean: ['avg'],
  min: ['min'],
  max: ['max'],
  range: ['min', 'max'],
  sum: ['sum'],
  sd: ['stddev_samp'],
  var: ['var_samp'],
};

async function summary(name: string, lesson: Lesson): Promise<number[]> {
  const { args } = lesson.call;
  if (args.rest.length > 0) args.refuse('give one column. To compare within each row, use pmin() or pmax().');
  if (name in AGGREGATES) return aggregates(lesson, ...AGGREGATES[name]);
  if (name === 'median') return quantiles(lesson, [0.5]);
  if (name === 'quantile')
    return quantiles(lesson, args.has('probs') ? args.numberList('probs') : [0, 0.25, 0.5, 0.75, 1]);
  const [lower, upper] = await quantiles(lesson, [0.25, 0.75]);
  return [upper - lower];
}

async function scale(lesson: Lesson): Promise<unknown> {
  const { args, text } = lesson.call;
  if (args.has('center') || args.has('scale')) throw new Untranslatable(`${text} has settings`);
  const [centre, divisor] = await aggregates(lesson, 'avg', 'stddev_samp');
  return divisor > 0 ? { centre, divisor } : args.refuse('the values do not vary, so they cannot be scaled.');
}

async function poly({ call, x, where, session }: Lesson): Promise<Recurrence | null> {
  const { degree, raw } = readPoly(call);
  if (raw) return null;
  const recurrence: Recurrence = { centres: [], squares: [] };
  for (let k = 0; k <= degree; k++) {
    const last = orthogonalPolynomials(x, recurrence)[k];
    const [square, moment] = await session.sums([times(last, last), times(x, last, last)], where);
    // What rounding leaves of a polynomial that vanishes on every row is far smaller than this.
    const least = k > 1 ? (1e-20 * recurrence.squares[k - 1] * recurrence.squares[1]) / recurrence.squares[0] : 0;
    if (!(square > least)) call.args.refuse('the degree must be less than the number of distinct values.');
    recurrence.squares.push(square);
    if (k < degree) recurrence.centres.push(moment / square);
  }
  return recurrence;
}

/** The formula's own function learns from a few numbers that have the column's ends and its quantiles at the knots. */
async function knots(lesson: Lesson, degree: number): Promise<unknown> {
  const { call, x, where, warn } = lesson;
  const { args } = call;
  const isBounded = args.has('Boundary.knots');
  const ends = isBounded ? args.numberList('Boundary.knots') : await aggregates(lesson, 'min', 'max');
  const free = degree + args.number('intercept', 0);
  const count = args.has('df') && !args.has('knots') ? args.integer('df', free, 1000) - free : 0;
  const inside = all([where, apply('>=', x, Math.min(...ends)), apply('<=', x, Math.max(...ends))]);
  const shares = range(count).map((k) => (k + 1) / (count + 1));
  return call.learnFrom([...ends, ...(await quantiles({ ...lesson, where: inside }, shares))], warn);
}

const LEARNERS: Readonly<Record<string, (lesson: Lesson) => Promise<unknown>>> = {
  scale,
  poly,
  bs: (lesson) => knots(lesson, lesson.call.args.integer('degree', 1, 10, 3)),
  ns: (lesson) => knots(lesson, 1),
  async spline(lesson) {
    const { args, text } = lesson.call;
    if (args.choice('spacing', ['equal', 'quantile']) !== 'equal')
      throw new Untranslatable(`${text} is spaced unequally`);
    return knots(lesson, 0);
  },
  async cut(lesson) {
    const isCount = lesson.call.args.constants('breaks').length === 1;
    return lesson.call.learnFrom(isCount ? await aggregates(lesson, 'min', 'max') : [], lesson.warn);
  },
};

/** Every part of some expressions, the innermost first. */
export function partsOf(nodes: readonly Expression[]): Expression[] {
  return nodes.flatMap((node) => [...partsOf(children(node)), node]);
}

export class Learner {
  constructor(
    private readonly session: Session,
    private readonly translator: Translator,
    private readonly warn: Warn,
  ) {}

  get #states(): Record<string, unknown> {
    return this.translator.states;
  }

  #unlearnt(nodes: readonly Expression[], names: readonly string[]): Call[] {
    const calls = partsOf(nodes).filter((node): node is Call => node.type === 'call' && names.includes(node.name));
    return [...new Map(calls.map((call) => [deparse(call), call])).values()];
  }

  #lesson(node: Call, rows: Tree, counts: (x: Tree) => Tree): Lesson {
    const call = this.translator.view(node);
    const x = numbersOf(call.operand('x'));
    return { call, x, where: all([rows, counts(x)]), session: this.session, warn: this.warn };
  }

  /** As in memory, a summary sees the rows that are incomplete in other columns. */
  async summaries(nodes: readonly Expression[], rows: Tree): Promise<void> {
    for (const node of this.#unlearnt(nodes, SUMMARIES)) {
      if (this.translator.view(node).operand('x').kind === 'constant') continue;
      const lesson = this.#lesson(node, rows, (x) => not(missing(x)));
      const dates = holdsDates(lesson.call.operand('x')) && !/^(s|var|IQR)/.test(node.name);
      this.#states[lesson.call.text] = { kind: 'constant', items: await summary(node.name, lesson), dates };
    }
  }

  async curves(nodes: readonly Expression[], rows: Tree): Promise<void> {
    for (const node of this.#unlearnt(nodes, Object.keys(LEARNERS)))
      this.#states[deparse(node)] = await LEARNERS[node.name](this.#lesson(node, rows, finite));
  }

  /** Refuses a comparison of a text column with a word that it never holds, which is most often a slip. */
  async words(nodes: readonly Expression[]): Promise<void> {
    const { translator, session } = this;
    for (const node of partsOf(nodes)) {
      if (node.type !== 'binary' || !['==', '!=', '%in%'].includes(node.operator)) continue;
      const [side, other] = node.right.type === 'name' ? [node.right, node.left] : [node.left, node.right];
      if (side.type !== 'name' || session.kinds.get(side.name) !== 'factor') continue;
      const list = translator.translate(other);
      if (list.kind !== 'constant') continue;
      for (const word of list.items.filter((item) => !Number.isNaN(item)).map(String)) {
        if (await session.countUpTo(1, among(translator.column(side.name), [word]))) continue;
        if (truthOf(word) >= 0) throw new Untranslatable(`"${side.name}" does not spell yes or no as "${word}"`);
        throw new TaulineError('bad-formula', `In ${deparse(node)}, "${side.name}" is never "${word}".`);
      }
      this.#states[deparse(node)] = false;
    }
  }
}
