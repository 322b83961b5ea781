// A sample that repeats from run to run, since a hash of a row's values decides whether it is drawn.
import { Frame, type Column } from '@tauline/core';
import { all, apply, cases, HASH_RANGE, type Branch, type Tree } from '@tauline/export/internal';
import { range, sum } from '@tauline/numeric';
import { frameOf, valuesOf, type Session } from '../engines/session';
import { cellsOf, kindOfKey, type Survey } from './survey';

/** About so many rows of each level are drawn, or all that it has. */
const ROWS_A_LEVEL = 200;
/** A sample with fewer distinct rows than this share, or a total that is out by the rest, has met repeated rows. */
const SOUND_SHARE = 0.8;

export interface Sample {
  readonly data: Frame;
  /** How many rows of the table each stands for. */
  readonly expansions: Float64Array;
}

export interface Population {
  readonly session: Session;
  readonly where: Tree;
  /** The columns to fetch, by name. */
  readonly inputs: ReadonlyMap<string, Tree>;
  /** A mixture of a row's numbers. */
  readonly key: Tree;
}

/** Each row's chance of being drawn, in units of the hash. Its rarest level decides. */
function thresholdOf({ rows, factors }: Survey, size: number): Tree {
  const units = (rate: number): number => Math.ceil(HASH_RANGE * Math.min(1, rate));
  const rare = factors.flatMap(({ cells }) => cells).filter((cell) => ROWS_A_LEVEL / cell.rows > size / rows);
  const branches = rare
    .sort((a, b) => a.rows - b.rows)
    .map((cell): Branch => [cell.test, units(ROWS_A_LEVEL / cell.rows)]);
  return cases(branches, units(size / rows));
}

function inputFrame({ inputs }: Population, columns: readonly Column[]): Frame {
  return frameOf([...inputs.keys()], columns);
}

/** Equal rows are drawn all together or not at all, so this gives nothing if they are common. */
async function drawRows(population: Population, survey: Survey, size: number): Promise<Sample | undefined> {
  const { session, where, inputs, key } = population;
  const threshold = thresholdOf(survey, size);
  const keys = survey.factors.flatMap((factor) => factor.keys);
  const { from, values } = session.print({
    values: [threshold, key, ...keys, ...inputs.values()],
    where: all([where, apply('<', apply('hash', key), threshold)]),
  });
  const most = 2 * (size + ROWS_A_LEVEL * sum(survey.factors.map(({ cells }) => cells.length)));
  const kinds = ['number' as const, 'number' as const, ...keys.map(kindOfKey), ...session.kindsOf([...inputs.keys()])];
  const [thresholds, mixtures, ...columns] = await session.fetch(`SELECT ${values.join(', ')}\n${from}`, kinds, most);
  const expansions = valuesOf(thresholds).map((units) => HASH_RANGE / units);
  const count = expansions.length;
  const hasEveryLevel = survey.factors
    .map((factor) => cellsOf(factor.keys, columns.splice(0, factor.keys.length), range(count), expansions))
    .every((cells, k) => cells.length === survey.factors[k].cells.length);
  const isVaried = new Set(valuesOf(mixtures)).size >= SOUND_SHARE * count;
  const isBalanced = Math.abs(sum(expansions) / survey.rows - 1) < 1 - SOUND_SHARE;
  if (count === most || !hasEveryLevel || !isVaried || !isBalanced) return undefined;
  return { data: inputFrame(population, columns), expansions };
}

/** Merges equal rows first, and draws each with a chance in proportion to its count. */
async function drawMerged(population: Population, survey: Survey, size: number): Promise<Sample> {
  const { session, where, inputs, key } = population;
  const values = [thresholdOf(survey, size), apply('hash', key)];
  const printed = session.print({ values, keys: [...inputs.values()], where });
  const [threshold, hash] = printed.values;
  const list = printed.keys.join(', ');
  const having = `HAVING min(${hash}) < count(*) * min(${threshold})`;
  const sql = `SELECT count(*), min(${threshold}), ${list}\n${printed.from}\nGROUP BY ${list} ${having}`;
  const kinds = session.kindsOf([...inputs.keys()]);
  const [counts, thresholds, ...columns] = await session.fetch(sql, ['number', 'number', ...kinds]);
  const rows: number[] = [];
  const expansions: number[] = [];
  valuesOf(counts).forEach((count, i) => {
    const expected = (count * valuesOf(thresholds)[i]) / HASH_RANGE;
    const copies = Math.max(1, Math.round(expected));
    for (let k = 0; k < copies; k++) {
      rows.push(i);
      expansions.push(count / Math.min(1, expected) / copies);
    }
  });
  return { data: inputFrame(population, columns).take(rows), expansions: Float64Array.from(expansions) };
}

export async function drawSample(population: Population, survey: Survey, size: number): Promise<Sample> {
  return (await drawRows(population, survey, size)) ?? drawMerged(population, survey, size);
}

/** The sample with some of the rows that pass a test, or nothing if there are none. */
export async function withRowsWhere(population: Population, sample: Sample, test: Tree): Promise<Sample | undefined> {
  const { session, where, inputs, key } = population;
  const { from, values } = session.print({
    values: [apply('hash', key), ...inputs.values()],
    where: all([where, test]),
  });
  const sql = `SELECT ${values.slice(1).join(', ')}\n${from}\nORDER BY ${values[0]}`;
  const more = inputFrame(population, await session.fetch(sql, session.kindsOf([...inputs.keys()]), ROWS_A_LEVEL));
  if (more.rowCount === 0) return undefined;
  const expansions = new Float64Array(sample.expansions.length + more.rowCount).fill(1);
  expansions.set(sample.expansions);
  return { data: Frame.concat([sample.data, more]), expansions };
}
