import { counted, formulaColumns, listSome, refuseLag, TaulineError, usableRows } from '@tauline/core';
import type { Context, Design, Frame } from '@tauline/core';
import type { DenseMatrix } from '@tauline/numeric';
import { requireEvents } from '../prepare';
import { readResponse, type Response } from '../response';
import { rowsWhere, type Sample } from '../sample';
import type { Gaps } from './margins';
import type { Options } from './options';

export interface Prepared extends Gaps {
  readonly designs: readonly Design<DenseMatrix>[];
  /** The length of each subject's gaps. The second is 0 if it never began. */
  readonly times: readonly Float64Array[];
  /** The subjects outside the model. */
  readonly excluded: number;
}

function readGap(design: Design): Response {
  const response = readResponse(design);
  if (response.side === 'right' && response.scale === 'identity' && !response.limit) return response;
  throw new TaulineError(
    'bad-formula',
    `Write each gap as Surv(time, event), in place of "${design.schema.response}". The model takes the logarithm itself.`,
  );
}

function responseColumns(formula: string): string[] {
  return formula.includes('~') ? formulaColumns(`${formula.slice(0, formula.indexOf('~'))} ~ 1`) : [];
}

/**
 * A subject without a first event needs no second gap, and dropping it for a blank there would bias the first. Its
 * blanks are filled from a complete row, whose values go unused. Returns the rows that were filled.
 */
function fillBlanks(data: Frame, names: string[], waiting: ReadonlySet<number>): [Frame, Set<number>] {
  if (names.length === 0) return [data, new Set()];
  const complete = new Set(usableRows(data, names, undefined, () => {}));
  const [donor] = complete;
  const blank = new Set([...waiting].filter((i) => !complete.has(i)));
  const source = Int32Array.from({ length: data.rowCount }, (_, i) => (blank.has(i) ? donor : i));
  return [data.with(data.select(names).take(source)), blank];
}

export function prepareGaps(
  data: Frame,
  { formula, secondFormula, clock, compareBy }: Options,
  context: Context,
): Prepared {
  for (const text of [formula, secondFormula]) refuseLag(text, 'successive gaps');
  const exclude = [formula, secondFormula].flatMap(responseColumns);
  const design = (rows: Frame, text: string, columns: readonly string[] = []): Design<DenseMatrix> =>
    context.design(rows, { formula: text, columns, exclude, response: 'any' });
  const groups = compareBy === undefined ? [] : [compareBy];
  const alone = design(data, formula, groups);
  const { event: begun } = readGap(alone);
  const waiting = new Set(alone.rows.filter((_, k) => !begun[k]));
  const later = formulaColumns(secondFormula).filter((name) => data.has(name) && !alone.data.has(name));
  const responses = later.filter((name) => exclude.includes(name));
  const covariates = later.filter((name) => !exclude.includes(name));
  const [timed, blank] = fillBlanks(data, responses, waiting);
  const [filled] = fillBlanks(timed, covariates, waiting);
  const whole = design(filled, secondFormula);
  const places = new Map(Array.from(alone.rows, (row, k) => [row, k]));
  const one = readGap(alone);
  const two = readGap(whole);

  const kept: { row: number; gaps: number[]; events: number[] }[] = [];
  const outside: number[] = [];
  whole.rows.forEach((row, m) => {
    const k = places.get(row);
    if (k === undefined) return;
    const refuse = (problem: string): never => {
      throw new TaulineError('bad-gaps', `Row ${row + 1}: ${problem}.`);
    };
    const ended = blank.has(row) ? 0 : two.event[m];
    const length = begun[k] ? two.time[m] - (clock === 'calendar' ? one.time[k] : 0) : 0;
    if (!(one.time[k] > 0)) refuse(`"${one.label}" must be above 0, but is ${one.time[k]}`);
    if (length < 0) refuse(`the second gap is ${length}, but cannot be negative. Check "${two.label}" and "clock"`);
    if (begun[k] && ended && length === 0 && clock === 'gap')
      refuse('the second event ends a gap of length 0. Leave the subject out, or give the gap a length');
    if (ended && length === 0) outside.push(row + 1);
    else kept.push({ row, gaps: [one.time[k], length], events: [begun[k], ended] });
  });
  if (outside.length > 0)
    context.warn(
      'excluded-subjects',
      `Left out ${counted(outside.length, 'subject')} whose second event came without the first, or at its time (rows ${listSome(outside, 5)}).`,
    );

  const owners = rowsWhere(kept.length, (i) => kept[i].gaps[1] > 0);
  if (owners.length === 0)
    throw new TaulineError('too-few-events', 'No subject has a second gap. Check that the flags are 1 for an event.');
  const members = [kept, Array.from(owners, (i) => kept[i])];
  const designs = members.map((subjects, k) =>
    design(filled.take(subjects.map(({ row }) => row)), [formula, secondFormula][k], k ? [] : groups),
  );
  const [first, second] = members.map((subjects, k): Sample => {
    const { x, rows } = designs[k];
    if (x.cols === 0) throw new TaulineError('bad-formula', 'Each formula needs a term to estimate.');
    const y = Float64Array.from(subjects, ({ gaps }) => Math.log(gaps[k]));
    const sample = { x, y, event: Uint8Array.from(subjects, ({ events }) => events[k]), weights: y.map(() => 1) };
    requireEvents(sample, designs[k], rows);
    return sample;
  });
  const times = [0, 1].map((k) => Float64Array.from(kept, ({ gaps }) => gaps[k]));
  return { first, second, owners, designs, times, excluded: outside.length };
}
