// Folds that follow time take rows apart, so each lag() is first stored as a column, from all the rows.
import { Frame, TaulineError, type Column, type Context } from '@tauline/core';
import {
  asColumn,
  deparse,
  hasLag,
  mapChildren,
  parseFormula,
  type Call,
  type Expression,
} from '@tauline/core/internal';
import { cellsAt, rowsOfSlots } from './series/series';
import type { Options } from './refit';

function lagsIn(node: Expression, found: Map<string, Call>): Expression {
  if (node.type !== 'call' || node.name !== 'lag') return mapChildren(node, (child) => lagsIn(child, found));
  found.set(deparse(node), node);
  return { type: 'name', name: deparse(node) };
}

/** "." must not stand for the stored columns. */
function withoutStored(node: Expression, stored: readonly string[]): Expression {
  if (node.type !== 'name' || node.name !== '.') return mapChildren(node, (child) => withoutStored(child, stored));
  const less = (left: Expression, name: string): Expression => ({
    type: 'binary',
    operator: '-',
    left,
    right: { type: 'name', name },
  });
  return { type: 'group', inner: stored.reduce(less, node) };
}

function lagColumn(context: Context, data: Frame, call: Call): Column {
  const text = deparse(call);
  const request = { formula: `~ needs(${text})`, response: 'none', specials: ['needs'] } as const;
  const design = context.runtime.context().design(data, request);
  const positions = rowsOfSlots(Float64Array.from(design.rows));
  const rows = new Int32Array(data.rowCount).fill(-1);
  rows.set(positions);
  return cellsAt(asColumn(design.evaluate(text), text, design.rows.length), rows);
}

/** A lag by row order looks into the future if the rows are not in order of time. */
function requirePast(context: Context, data: Frame, call: Call, time: string): void {
  const first = call.args.find(({ name }) => name === 'x') ?? call.args.find(({ name }) => !name);
  const args = call.args.filter(({ name }) => name !== 'fill');
  const ofTime = args.map((arg) => (arg === first ? { ...arg, value: { type: 'name', name: time } as const } : arg));
  const times = data.numbers(time);
  const lagged = lagColumn(context, data, { ...call, args: ofTime });
  const row = lagged.kind === 'factor' ? -1 : lagged.values.findIndex((earlier, i) => earlier > times[i]);
  if (row < 0) return;
  const cure = `Sort the rows by "${time}", or add period = ${deparse({ type: 'name', name: time })} to the lag.`;
  throw new TaulineError('bad-time', `${deparse(call)} would take row ${row + 1} from a later time. ${cure}`);
}

/** The data with a column for each lag in the recipes' formulas, and the recipes with those columns in their place. */
export function storeLags(
  context: Context,
  data: Frame,
  recipes: readonly Options[],
  time: unknown,
): { data: Frame; recipes: readonly Options[] } {
  const formulas = recipes.map(({ formula }) => (typeof formula === 'string' ? parseFormula(formula) : undefined));
  const isLagged = formulas.some((formula) => formula && hasLag(formula.predictors));
  if (typeof time !== 'string' || !isLagged) return { data, recipes };
  const calls = new Map<string, Call>();
  const sides = formulas.map((formula) => formula && lagsIn(formula.predictors, calls));
  for (const call of calls.values()) requirePast(context, data, call, time);
  const columns = new Map([...calls].map(([text, call]) => [text, lagColumn(context, data, call)]));
  const rewritten = recipes.map((recipe, k) => {
    const response = formulas[k]?.response;
    const side = sides[k];
    if (!response || !side) return recipe;
    return { ...recipe, formula: `${deparse(response)} ~ ${deparse(withoutStored(side, [...calls.keys()]))}` };
  });
  return { data: data.with(Frame.from(columns)), recipes: rewritten };
}
