// A formula as parts that can be picked. Its text stays the one record, so picking and typing never disagree.
import { quoteName } from '@tauline/core';
import { deparse, namesIn, parseFormula, type Expression } from '@tauline/core/internal';

interface Term {
  readonly text: string;
  readonly columns: readonly string[];
  /** Whether it follows a minus sign. */
  readonly isRemoved?: boolean;
}

export interface Parts {
  readonly response?: Term;
  /** The second argument of `Surv`. */
  readonly event?: Term;
  readonly terms: readonly Term[];
  /** What follows a bar, such as the instruments. */
  readonly rest: string;
}

/** A way for a column to enter, with `x` for the column. */
export type Shape = readonly [pattern: string, label: string];

export const AS_IT_IS: Shape = ['x', 'as it is'];
const LOGARITHM: Shape = ['log(x)', 'logarithm'];
const OWN_CURVES: Readonly<Record<string, string>> = { additive: 's(x)', 'total-variation': 'qss(x)' };
const WITH_RANDOM_EFFECTS = ['mixed', 'mixture', 'additive'];
const WITH_EVENTS = ['censored', 'varying-coefficient', 'sequential-gaps', 'neural'];
const EVERY_OTHER = '.';

export const RESPONSE_SHAPES: readonly Shape[] = [AS_IT_IS, LOGARITHM];

export function shapesFor(method: string, isNumber: boolean): Shape[] {
  const curve: Shape = [OWN_CURVES[method] ?? 'ns(x, 3)', 'curve'];
  const ofNumbers: Shape[] = isNumber ? [LOGARITHM, curve, ['factor(x)', 'categories']] : [];
  const ofUnits: Shape[] = WITH_RANDOM_EFFECTS.includes(method) ? [['(1 | x)', 'random effect']] : [];
  return [AS_IT_IS, ...ofNumbers, ...ofUnits];
}

export function takesEvent(method: string): boolean {
  return WITH_EVENTS.includes(method);
}

export function shapedTerm(column: string, pattern = AS_IT_IS[0]): Term {
  return { text: pattern.replace(/\bx\b/, () => quoteName(column)), columns: [column] };
}

function termOf(node: Expression): Term {
  return { text: deparse(node), columns: [...namesIn([node])] };
}

function termsOf(node: Expression): Term[] {
  if (node.type !== 'binary' || !['+', '-'].includes(node.operator)) return [termOf(node)];
  return [...termsOf(node.left), { ...termOf(node.right), isRemoved: node.operator === '-' }];
}

function rightSideOf(node: Expression): Pick<Parts, 'terms' | 'rest'> {
  if (node.type !== 'binary' || node.operator !== '|')
    return { terms: termsOf(node).filter(({ text, isRemoved }) => text !== '1' || isRemoved), rest: '' };
  const { terms, rest } = rightSideOf(node.left);
  return { terms, rest: `${rest} | ${deparse(node.right)}` };
}

/** Nothing, if the text is no formula. */
export function partsOf(text: string): Parts | undefined {
  if (text.trim() === '') return { terms: [], rest: '' };
  try {
    const { response, predictors } = parseFormula(text);
    const isTimed = response?.type === 'call' && response.name === 'Surv' && response.args.length === 2;
    if (!isTimed) return { response: response && termOf(response), ...rightSideOf(predictors) };
    const [time, event] = response.args.map(({ value }) => termOf(value));
    return { response: time, event, ...rightSideOf(predictors) };
  } catch {
    return undefined;
  }
}

export function textOf({ response, event, terms, rest }: Parts): string {
  const left = response && event ? `Surv(${response.text}, ${event.text})` : (response?.text ?? '');
  const signed = terms.map(({ text, isRemoved }) => `${isRemoved ? '-' : '+'} ${text}`).join(' ');
  const right = signed.startsWith('+') ? signed.slice(2) : `1 ${signed}`.trim();
  return `${left} ~ ${right}${rest}`.trim();
}

function hasEveryOther({ terms }: Parts): boolean {
  return terms.some(({ columns, isRemoved }) => !isRemoved && columns.includes(EVERY_OTHER));
}

export function isOnLeft({ response, event }: Parts, column: string): boolean {
  return [response, event].some((term) => term?.columns.includes(column));
}

export function isPicked(parts: Parts, column: string): boolean {
  const mentions = parts.terms.filter(({ columns }) => columns.includes(column));
  if (mentions.some(({ isRemoved }) => !isRemoved)) return true;
  const isTakenOut = mentions.some(({ columns }) => columns.length === 1);
  return hasEveryOther(parts) && !isTakenOut && !isOnLeft(parts, column);
}

/** The other side of a product such as `a * b`, which stays when one of its columns goes. */
function remainderOf(term: Term, column: string): Term[] {
  const others = term.columns.filter((name) => name !== column);
  const isProduct = term.text === term.columns.map(quoteName).join(' * ');
  return isProduct && others.length > 0 ? [{ text: others.map(quoteName).join(' * '), columns: others }] : [];
}

export function withColumn(parts: Parts, column: string, isWanted: boolean): Parts {
  const terms = parts.terms.flatMap((term) => (term.columns.includes(column) ? remainderOf(term, column) : term));
  const cleared = { ...parts, terms };
  if (isPicked(cleared, column) === isWanted) return cleared;
  return { ...parts, terms: [...terms, { ...shapedTerm(column), isRemoved: !isWanted }] };
}

/** The pattern of the column's own term, if it is one of these shapes. */
export function shapeIn(terms: readonly Term[], column: string, shapes: readonly Shape[]): string | undefined {
  const texts = terms.flatMap(({ text, isRemoved }) => (isRemoved ? [] : text));
  return shapes.find(([pattern]) => texts.includes(shapedTerm(column, pattern).text))?.[0];
}

export function withShape(parts: Parts, column: string, from: string, to: string): Parts {
  const old = shapedTerm(column, from).text;
  return { ...parts, terms: parts.terms.map((term) => (term.text === old ? shapedTerm(column, to) : term)) };
}

export function withResponse(parts: Parts, column: string, pattern?: string): Parts {
  if (column === '') return { ...parts, response: undefined, event: undefined };
  const terms = parts.terms.filter(({ text }) => text !== quoteName(column));
  return { ...parts, terms, response: shapedTerm(column, pattern) };
}

export function withInteraction(parts: Parts, columns: readonly string[]): Parts {
  const text = columns.map(quoteName).join(':');
  return parts.terms.some((term) => term.text === text)
    ? parts
    : { ...parts, terms: [...parts.terms, { text, columns }] };
}
