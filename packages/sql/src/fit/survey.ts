// The first scan: which rows can be used, and how many each level of each factor has.
import { counted, listSome, TaulineError, type Column, type Warn } from '@tauline/core';
import { label, type Expression } from '@tauline/core/internal';
import { all, any, apply, cases, categoriesOf, columnsOf, fails, finite } from '@tauline/export/internal';
import { missing, not, treeOf, Untranslatable, type Translator, type Tree } from '@tauline/export/internal';
import { valuesOf, type Session } from '../engines/session';

const MOST_CELLS = 100_000;

/** The rows that agree in some keys. */
export interface Cell {
  readonly values: readonly (number | string | null)[];
  readonly test: Tree;
  rows: number;
}

export interface Survey {
  readonly rows: number;
  readonly dropped: number;
  /** For each factor, its keys and its levels. */
  readonly factors: readonly { readonly keys: readonly Tree[]; readonly cells: readonly Cell[] }[];
}

/** Why a row is left out, or stops the fit. */
interface Fault {
  readonly kind: 'missing' | 'zero-weight' | 'bad-weight' | 'not-finite';
  readonly name: string;
  readonly test: Tree;
}

export function kindOfKey(key: Tree): Column['kind'] {
  return key.type === 'column' && key.kind === 'factor' ? 'factor' : 'number';
}

function cellAt(column: Column, row: number): number | string | null {
  if (column.kind === 'factor') return column.levels[column.codes[row]] ?? null;
  return Number.isNaN(column.values[row]) ? null : column.values[row];
}

/** The distinct combinations of some keys among some rows of a result, with their total counts. */
export function cellsOf(
  keys: readonly Tree[],
  columns: Column[],
  rows: Iterable<number>,
  counts: Float64Array,
): Cell[] {
  const cells = new Map<string, Cell>();
  const testOf = (values: Cell['values']): Tree =>
    all(keys.map((key, k) => (values[k] === null ? missing(key) : apply('=', key, values[k]))));
  for (const i of rows) {
    const values = columns.map((column) => cellAt(column, i));
    const name = JSON.stringify(values);
    const cell = cells.get(name) ?? { values, test: testOf(values), rows: 0 };
    cell.rows += counts[i];
    cells.set(name, cell);
  }
  return [...cells.values()];
}

/** The count of each combination of some keys, and those keys. */
export async function countBy(session: Session, keys: Tree[], where: Tree): Promise<[Float64Array, Column[]]> {
  const printed = session.print({ values: [], keys, where });
  const list = printed.keys.join(', ');
  const sql = `SELECT count(*), ${list}\n${printed.from}\nGROUP BY ${list}`;
  const [counts, ...columns] = await session.fetch(sql, ['number', ...keys.map(kindOfKey)], MOST_CELLS);
  if (valuesOf(counts).length === MOST_CELLS) throw new Untranslatable('its factors have too many levels');
  return [valuesOf(counts), columns];
}

/** What makes a fit leave a row out. */
export function omissions(translator: Translator, nodes: readonly Expression[], weights?: string): Fault[] {
  const gaps = new Map(nodes.flatMap((node) => translator.gaps(node)));
  if (weights !== undefined) gaps.set(weights, missing(translator.column(weights)));
  const faults = [...gaps].map(([name, test]): Fault => ({ kind: 'missing', name, test }));
  if (weights === undefined) return faults;
  return [...faults, { kind: 'zero-weight', name: weights, test: apply('=', translator.column(weights), 0) }];
}

export function usable(scope: Tree, faults: readonly Fault[]): Tree {
  return all([scope, not(any(faults.map(({ test }) => test)))]);
}

function errorsOf(translator: Translator, nodes: readonly Expression[], weights?: string): Fault[] {
  const faults = nodes.map((node): Fault => {
    const value = translator.translate(node);
    const test = value.kind === 'factor' ? value.missing : fails(all(columnsOf(value).map(finite)));
    return { kind: 'not-finite', name: label(node), test };
  });
  if (weights === undefined) return faults;
  const weight = translator.column(weights);
  return [{ kind: 'bad-weight', name: weights, test: fails(all([finite(weight), apply('>', weight, 0)])) }, ...faults];
}

/** Refuses or warns as a fit in memory does, and gives the number of rows left out. */
function report(found: readonly (Fault & { rows: number })[], warn: Warn): number {
  const ofKind = (kind: Fault['kind']): { rows: number; names: string } => {
    const own = found.filter((fault) => fault.kind === kind && fault.rows > 0);
    return { rows: own.reduce((sum, { rows }) => sum + rows, 0), names: listSome(own.map(({ name }) => `"${name}"`)) };
  };
  const [gaps, zeros, bad, broken] = (['missing', 'zero-weight', 'bad-weight', 'not-finite'] as const).map(ofKind);
  if (bad.rows > 0)
    throw new TaulineError(
      'bad-weights',
      `Weights must be finite and not negative, but ${bad.names} is not so in ${counted(bad.rows, 'row')}.`,
    );
  if (broken.rows > 0)
    throw new TaulineError(
      'not-finite',
      `There is no finite value of ${broken.names} in ${counted(broken.rows, 'row')}. Leave such rows out with "subset", or change the formula.`,
    );
  if (gaps.rows > 0)
    warn('rows-dropped', `Left out ${counted(gaps.rows, 'row')} with missing values in ${gaps.names}.`);
  if (zeros.rows > 0) warn('zero-weights', `Left out ${counted(zeros.rows, 'row')} with zero weight.`);
  return gaps.rows + zeros.rows;
}

export async function survey(
  session: Session,
  translator: Translator,
  request: { nodes: readonly Expression[]; variables: readonly Expression[]; weights?: string; scope: Tree },
  warn: Warn,
): Promise<Survey> {
  const { nodes, variables, weights, scope } = request;
  const faults = [...omissions(translator, nodes, weights), ...errorsOf(translator, nodes, weights)];
  const status = cases(
    faults.map(({ test }, k) => [test, k]),
    treeOf(-1),
  );
  const factors = variables
    .map((node) => translator.translate(node))
    .filter(({ kind }) => kind === 'factor' || kind === 'boolean')
    .map((value) => categoriesOf(value).keys.filter(({ type }) => type !== 'constant'));
  const keys = [...new Set([status, ...factors.flat()])];
  const [counts, columns] = await countBy(session, keys, scope);
  const statuses = valuesOf(columns[0]);
  const rowsWith = (wanted: number): number => counts.reduce((sum, n, i) => sum + (statuses[i] === wanted ? n : 0), 0);
  const found = faults.map((fault, k) => ({ ...fault, rows: rowsWith(k) }));
  const dropped = report(found, warn);
  const used = [...counts.keys()].filter((i) => statuses[i] === -1);
  if (used.length === 0)
    throw new TaulineError('no-rows', dropped > 0 ? 'Every row lacks a value or a weight.' : 'No row meets "subset".');
  const levelsOf = (own: Tree[]): Cell[] => {
    const fetched = own.map((key) => columns[keys.indexOf(key)]);
    return cellsOf(own, fetched, used, counts);
  };
  return { rows: rowsWith(-1), dropped, factors: factors.map((own) => ({ keys: own, cells: levelsOf(own) })) };
}
