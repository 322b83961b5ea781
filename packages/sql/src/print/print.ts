// Prints trees as SQL. A node with several parents becomes a column of a subquery, so that it is written and computed once.
import { HASH_RANGE, isConstant, operandsOf, treeOf, wordsFor, type Tree } from '@tauline/export/internal';
import type { Dialect } from './dialects';

const INFIX = new Set(['+', '-', '*', '/', '=', '<>', '<', '<=', '>', '>=', 'and', 'or']);

export interface Request {
  readonly values: readonly Tree[];
  /** More values, each of which becomes a plain column, as GROUP BY wants. */
  readonly keys?: readonly Tree[];
  readonly where?: Tree;
  /** Columns of the source to carry along as they are. */
  readonly keep?: readonly string[];
  /** Columns of numbers that are known to hold no NaN, and so need no test for it. */
  readonly complete?: ReadonlySet<string>;
}

/** The parts of a SELECT: its FROM and WHERE clauses, and expressions that are valid over them. */
export interface Printed {
  readonly from: string;
  readonly values: string[];
  readonly keys: string[];
  readonly kept: string[];
}

function printConstant(value: number | string | boolean | null, dialect: Dialect): string {
  if (typeof value === 'string') return dialect.text(value);
  if (typeof value === 'boolean') return String(value).toUpperCase();
  if (value === null) return `CAST(NULL AS ${dialect.double})`;
  return Number.isFinite(value) ? dialect.number(value) : `CAST('${value}' AS ${dialect.double})`;
}

function printColumn({ name, kind }: Tree & { type: 'column' }, dialect: Dialect): string {
  const column = dialect.identifier(name);
  const text = `CAST(${column} AS ${dialect.varchar})`;
  if (kind === 'factor') return `NULLIF(${text}, '')`;
  if (kind === 'date') return `CAST(${dialect.milliseconds(column)} AS ${dialect.double})`;
  if (kind === 'boolean') {
    const branch = (truth: number): string =>
      `WHEN lower(${text}) IN (${wordsFor(truth).map(dialect.text).join(', ')}) THEN ${dialect.number(truth)}`;
    return `CASE ${branch(0)} ${branch(1)} END`;
  }
  // Engines order NaN differently, but none has it at or under infinity.
  const value = `CAST(${column} AS ${dialect.double})`;
  return `CASE WHEN ${value} <= ${printConstant(Infinity, dialect)} THEN ${value} END`;
}

/** @param print gives the text of an operand */
function printNode(tree: Tree, dialect: Dialect, print: (operand: Tree) => string): string {
  if (tree.type === 'constant') return printConstant(tree.value, dialect);
  if (tree.type === 'column') return printColumn(tree, dialect);
  if (tree.type === 'case') {
    const branches = tree.branches.map(([test, value]) => `WHEN ${print(test)} THEN ${print(value)}`);
    return `CASE ${branches.join(' ')}${isConstant(tree.otherwise, null) ? '' : ` ELSE ${print(tree.otherwise)}`} END`;
  }
  const { operator } = tree;
  const operands = tree.operands.map(print);
  if (INFIX.has(operator)) return `(${operands.join(` ${operator.toUpperCase()} `)})`;
  if (operator === 'not') return `(NOT ${operands[0]})`;
  if (operator === 'missing') return `(${operands[0]} IS NULL)`;
  if (operator === 'in') return `(${operands[0]} IN (${operands.slice(1).join(', ')}))`;
  if (operator === 'hash') return `CAST(${dialect.hash(operands[0], HASH_RANGE)} AS ${dialect.double})`;
  return `${operator}(${operands.join(', ')})`;
}

/** The nodes that have several parents. */
function sharedNodes(roots: readonly Tree[]): Set<Tree> {
  const seen = new Set<Tree>();
  const shared = new Set<Tree>();
  const visit = (tree: Tree): void => {
    if (tree.type === 'constant') return;
    if (seen.has(tree)) shared.add(tree);
    else {
      seen.add(tree);
      operandsOf(tree).forEach(visit);
    }
  };
  roots.forEach(visit);
  return shared;
}

/** A column of the subqueries. Those are counted from the source outwards. */
interface Slot {
  readonly name: string;
  readonly sql: string;
  readonly layer: number;
  readonly reads: readonly Slot[];
  /** How many columns it would name, if those that it reads were written out as far as the last fence. */
  size: number;
  /** The last layer that reads it. */
  lastUse: number;
}

/** An expression, and the columns of subqueries that it reads. */
interface Text {
  readonly sql: string;
  readonly reads: readonly Slot[];
}

function layerAfter({ reads }: Text): number {
  return reads.reduce((last, { layer }) => Math.max(last, layer), 0) + 1;
}

function markUse({ reads }: Text, layer: number): void {
  for (const slot of reads) slot.lastUse = Math.max(slot.lastUse, layer);
}

/** What ends a layer's subquery. It brings the sizes of the layer's columns up to date. */
function fenceOf(dialect: Dialect, live: readonly Slot[], layer: number): string {
  for (const slot of live.filter((each) => each.layer === layer))
    slot.size = slot.reads.reduce((total, { size }) => total + size, 1);
  const fence = dialect.fence?.(live.reduce((most, { size }) => Math.max(most, size), 0));
  if (!fence) return '';
  for (const slot of live) slot.size = 1;
  return ` ${fence}`;
}

/** Only the first layer reads the source, so no name of ours can clash with one of its columns. */
export function printSelect(dialect: Dialect, source: string, request: Request): Printed {
  const { values, keys = [], where = treeOf(true), keep = [], complete } = request;
  const shared = sharedNodes([where, ...values, ...keys]);
  for (const key of keys) shared.add(key);
  const slots = new Map<Tree | string, Slot>();
  let earliest = 1;

  const slotOf = (tree: Tree): Slot => {
    const key = tree.type === 'column' ? tree.name : tree;
    const known = slots.get(key);
    if (known) return known;
    const text = textOf(tree, true);
    const layer = tree.type === 'column' ? 0 : Math.max(earliest, layerAfter(text));
    markUse(text, layer);
    const slot = { name: `v${slots.size + 1}`, ...text, size: 1, layer, lastUse: layer };
    slots.set(key, slot);
    return slot;
  };
  const textOf = (root: Tree, isDefinition = false): Text => {
    const reads: Slot[] = [];
    const print = (tree: Tree): string => {
      if (tree.type !== 'column' && !shared.has(tree)) return printNode(tree, dialect, print);
      const slot = slotOf(tree);
      reads.push(slot);
      return slot.name;
    };
    if (isDefinition && root.type === 'column' && root.kind === 'number' && complete?.has(root.name))
      return { sql: `CAST(${dialect.identifier(root.name)} AS ${dialect.double})`, reads };
    return { sql: isDefinition ? printNode(root, dialect, print) : print(root), reads };
  };

  // What the filter does not need is computed after it.
  const filter = textOf(where);
  const filterLayer = layerAfter(filter);
  markUse(filter, filterLayer);
  earliest = filterLayer;
  const texts = [...values, ...keys].map((tree) => textOf(tree));
  const top = texts.reduce((last, text) => Math.max(last, layerAfter(text)), filterLayer);
  for (const text of texts) markUse(text, top);

  const kept = keep.map((_, k) => `k${k + 1}`);
  let from = `FROM ${source}`;
  for (let layer = 0; layer < top; layer++) {
    const live = [...slots.values()].filter((slot) => slot.layer <= layer && slot.lastUse > layer);
    const columns = [
      ...kept.map((name, k) => (layer === 0 ? `${dialect.identifier(keep[k])} AS ${name}` : name)),
      ...live.map((slot) => (slot.layer === layer ? `\n  ${slot.sql} AS ${slot.name}` : slot.name)),
    ];
    const select = `SELECT ${columns.join(', ') || '1 AS one'}`;
    from = `FROM (${select}\n${from}${fenceOf(dialect, live, layer)}) AS t${layer}`;
    if (layer + 1 === filterLayer && !isConstant(where, true)) from += `\nWHERE ${filter.sql}`;
  }
  const printed = texts.map(({ sql }) => sql);
  return { from, values: printed.slice(0, values.length), keys: printed.slice(values.length), kept };
}
