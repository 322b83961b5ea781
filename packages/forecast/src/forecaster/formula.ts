// The user's own terms. Each column in them, under however many lag() calls, becomes a column of lagged values.
import { quoteName, refuseOption, suggest, TaulineError } from '@tauline/core';
import { deparse, expandTerms, mapChildren, namesIn, parseExpression, parseFormula } from '@tauline/core/internal';
import type { Call, Expression } from '@tauline/core/internal';
import { seasonalLag, type History } from '@tauline/resample/internal';

/** A column at a number of steps before the target. */
export interface Input {
  readonly column: string;
  readonly lag: number;
}

export interface OwnTerms {
  readonly intercept: boolean;
  /** Each term is the product of some variables. */
  readonly terms: readonly (readonly Expression[])[];
  readonly inputs: readonly Input[];
  /** The columns whose future is known, the time among them. */
  readonly known: ReadonlySet<string>;
  /** The columns of the response. */
  readonly responses: ReadonlySet<string>;
}

export function inputName({ column, lag }: Input): string {
  return lag === 0 ? column : `lag(${quoteName(column)}, ${lag})`;
}

function readLag(call: Call, time: string | undefined): { inner: Expression; steps: number } {
  const unnamed = call.args.filter(({ name }) => !name).map(({ value }) => value);
  const take = (name: string): Expression | undefined =>
    call.args.find((arg) => arg.name === name)?.value ?? unnamed.shift();
  const inner = take('x');
  const steps = Number(deparse(take('n') ?? { type: 'literal', value: 1 }));
  const isPlain = ({ name = 'x', value }: Call['args'][number]): boolean =>
    name === 'x' || name === 'n' || (name === 'period' && value.type === 'name' && value.name === time);
  if (inner && Number.isInteger(steps) && steps > 0 && unnamed.length === 0 && call.args.every(isPlain))
    return { inner, steps };
  const cure = 'A forecast takes its step from "time" and its series from "by", so write lag(x, n) with a whole n.';
  throw new TaulineError('bad-formula', `"${deparse(call)}" cannot be used here. ${cure}`);
}

/** The expression with each column replaced by the one that `rename` gives for its lag. */
function substitute(node: Expression, history: History, rename: (input: Input) => string, lag = 0): Expression {
  if (node.type === 'call' && node.name === 'lag') {
    const { inner, steps } = readLag(node, history.time);
    const moved = substitute(inner, history, rename, lag + steps);
    return moved.type === 'name' || moved.type === 'call' ? moved : { type: 'group', inner: moved };
  }
  if (node.type !== 'name') return mapChildren(node, (child) => substitute(child, history, rename, lag));
  const isColumn = history.columns.has(node.name) || node.name === history.time;
  return isColumn ? { type: 'name', name: rename({ column: node.name, lag }) } : node;
}

export function readOwnTerms(history: History, formula: string, known: readonly string[] = []): OwnTerms {
  const { variables, terms, intercept, offsets } = expandTerms(parseFormula(formula), [...history.columns.keys()], []);
  if (offsets.length > 0) throw new TaulineError('bad-formula', 'A forecast takes no offset().');
  const inputs = new Map<string, Input>();
  const record = (input: Input): string => {
    inputs.set(inputName(input), input);
    return '';
  };
  for (const variable of variables) substitute(variable, history, record);
  const responses = namesIn([parseExpression(history.target)]);
  const covariates = [...inputs.values()].map(({ column }) => column).filter((column) => !responses.has(column));
  for (const name of known) {
    if (responses.has(name)) refuseOption('known', `cannot hold the response, "${name}"`);
    const advice = covariates.length > 0 ? suggest(name, covariates) : 'Add it there.';
    if (!covariates.includes(name)) refuseOption('known', `holds "${name}", which is not in the formula. ${advice}`);
  }
  return {
    intercept,
    terms: terms.map((term) => term.map((position) => variables[position])),
    inputs: [...inputs.values()],
    known: new Set([...known, history.time ?? []].flat()),
    responses,
  };
}

export function lagsResponse({ inputs, responses }: OwnTerms): boolean {
  return inputs.some(({ column }) => responses.has(column));
}

/**
 * Where each lag goes if nothing is known of the last `lead` − 1 steps. A lag of whole seasons moves back by seasons,
 * and any other by steps. Lags of one kind keep their order, so 1 and 2 become 5 and 6 at a lead of 5.
 */
export function moveLags(lags: readonly number[], lead: number, seasons: readonly number[]): Map<number, number> {
  const last = new Map<number, number>();
  const moved = new Map<number, number>();
  for (const lag of [...new Set(lags)].sort((a, b) => a - b)) {
    const unit = seasons.findLast((season) => lag > 0 && lag % season === 0) ?? 1;
    const place = Math.max(lag, seasonalLag(unit, lead), (last.get(unit) ?? 0) + unit);
    last.set(unit, place);
    moved.set(lag, place);
  }
  return moved;
}

/** The terms at one lead, as a formula spells them, and the inputs that they read. */
export function ownTermsAt(
  own: OwnTerms,
  history: History,
  lead: number,
  seasons: readonly number[],
): { texts: string[]; inputs: Input[] } {
  const inputs = new Map<string, Input>();
  const rename = ({ column, lag }: Input): string => {
    const lags = own.inputs.filter((each) => each.column === column).map((each) => each.lag);
    const input = { column, lag: own.known.has(column) ? lag : Number(moveLags(lags, lead, seasons).get(lag)) };
    inputs.set(inputName(input), input);
    return inputName(input);
  };
  const textOf = (variable: Expression): string => {
    const moved = substitute(variable, history, rename);
    return moved.type === 'name' || moved.type === 'call' ? deparse(moved) : `I(${deparse(moved)})`;
  };
  const texts = own.terms.map((term) => term.map(textOf).join(':'));
  return { texts, inputs: [...inputs.values()] };
}
