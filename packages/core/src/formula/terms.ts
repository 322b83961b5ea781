import { TaulineError } from '../errors';
import { deparse, namesIn, type Expression } from './expression';
import type { Formula } from './parse';

const MAX_TERMS = 100_000;

/** A term is the product of some variables, held as their ascending positions. */
type Term = readonly number[];

/** The right side of a formula, multiplied out. */
export interface Terms {
  readonly intercept: boolean;
  readonly variables: readonly Expression[];
  /** Main effects first, then interactions by their order. */
  readonly terms: readonly Term[];
  readonly offsets: readonly Expression[];
  /** Terms that the model reads itself, such as `(1 | id)`. */
  readonly specials: readonly Expression[];
}

function distinct(terms: readonly Term[]): Term[] {
  return [...new Map(terms.map((term) => [term.join(), term])).values()];
}

function merge(...terms: Term[]): Term {
  return [...new Set(terms.flat())].sort((a, b) => a - b);
}

function interact(left: readonly Term[], right: readonly Term[]): Term[] {
  if (left.length * right.length > MAX_TERMS) {
    throw new TaulineError(
      'design-too-large',
      `The formula expands to more than ${MAX_TERMS} terms. Ask for fewer interactions.`,
    );
  }
  return distinct(left.flatMap((a) => right.map((b) => merge(a, b))));
}

/** The name under which a model may claim this term. */
export function specialName(node: Expression): string | undefined {
  if (node.type === 'call') return node.name;
  return node.type === 'binary' && node.operator.startsWith('|') ? '|' : undefined;
}

function refuse(node: Expression, advice: string): never {
  throw new TaulineError('bad-formula', `"${deparse(node)}" cannot be a term of this model. ${advice}`);
}

/**
 * Expands Wilkinson notation as R does.
 * @param dotColumns the columns that "." may stand for; those in the response or a special term are left out
 * @param specialNames functions that the model reads itself, with `'|'` for random effects
 */
export function expandTerms(formula: Formula, dotColumns: readonly string[], specialNames: readonly string[]): Terms {
  const positions = new Map<string, number>();
  const variables: Expression[] = [];
  const isSpecial = (node: Expression): boolean => specialNames.includes(specialName(node) ?? '');
  const fromDot = new Set<number>();
  let intercept = true;

  function variable(node: Expression): Term[] {
    const text = deparse(node);
    const position = positions.get(text) ?? variables.push(node) - 1;
    positions.set(text, position);
    fromDot.delete(position);
    return [[position]];
  }

  function dot(): Term[] {
    const response = namesIn(formula.response ? [formula.response] : []);
    return dotColumns.flatMap((name) => {
      const known = variables.length;
      const terms = response.has(name) ? [] : variable({ type: 'name', name });
      if (variables.length > known) fromDot.add(known);
      return terms;
    });
  }

  function power(node: Expression & { type: 'binary' }, adding: boolean): Term[] {
    const exponent = node.right.type === 'literal' ? Number(node.right.value) : NaN;
    const base = expand(node.left, adding);
    // R reads x^2 as plain x, which is never what was meant.
    if (!Number.isInteger(exponent) || exponent < 1 || (base.length === 1 && exponent > 1)) {
      refuse(node, `In a formula ^ crosses the terms of a sum. For a power write I(${deparse(node)}).`);
    }
    let terms = base;
    for (let k = 1; k < Math.min(exponent, base.length); k++) terms = interact(base, terms);
    return terms;
  }

  function binary(node: Expression & { type: 'binary' }, adding: boolean): Term[] {
    if (node.operator === '^') return power(node, adding);
    if (specialName(node) === '|')
      refuse(node, 'It is a random effect, which needs a mixed model. For "or", put it in I().');
    if (node.operator === '%in%' && /^(c\(|")/.test(deparse(node.right))) refuse(node, 'Put it in I().');
    if (!['+', '-', ':', '*', '/', '%in%'].includes(node.operator)) return variable(node);
    const left = expand(node.left, adding);
    const right = expand(node.right, node.operator === '-' ? !adding : adding);
    switch (node.operator) {
      case '+':
        return left.concat(right);
      case '-': {
        const removed = new Set(right.map((term) => term.join()));
        return left.filter((term) => !removed.has(term.join()));
      }
      case ':':
        return interact(left, right);
      case '*':
        return left.concat(right, interact(left, right));
      case '/':
        return left.concat(interact([merge(...left)], right));
      default:
        return interact(left, [merge(...right)]);
    }
  }

  function expand(node: Expression, adding: boolean): Term[] {
    if (isSpecial(node)) return variable(node);
    switch (node.type) {
      case 'literal':
        if (typeof node.value === 'string') refuse(node, 'Put a column name in `backquotes`, not in quotes.');
        if (node.value !== 0 && node.value !== 1) refuse(node, 'Put arithmetic inside I(), as in I(2 * x).');
        intercept = (node.value === 1) === adding;
        return [];
      case 'group':
        return expand(node.inner, adding);
      case 'unary': {
        if (node.operator === '!') return variable(node);
        const terms = expand(node.operand, node.operator === '-' ? !adding : adding);
        return node.operator === '-' ? [] : terms;
      }
      case 'binary':
        return binary(node, adding);
      default:
        return node.type === 'name' && node.name === '.' ? dot() : variable(node);
    }
  }

  const expanded = distinct(expand(formula.predictors, true));
  return { intercept, ...sortTerms(expanded, variables, isSpecial, fromDot) };
}

/**
 * Sets offsets and special terms apart, orders the others, and keeps the variables that those use.
 * @param fromDot the variables that only "." brought in
 */
function sortTerms(
  expanded: readonly Term[],
  variables: readonly Expression[],
  isSpecial: (node: Expression) => boolean,
  fromDot: ReadonlySet<number>,
): Omit<Terms, 'intercept'> {
  const isOffset = (node: Expression): boolean => node.type === 'call' && node.name === 'offset';
  const apart = (position: number): boolean => isOffset(variables[position]) || isSpecial(variables[position]);
  for (const term of expanded.filter((each) => each.length > 1 && each.some(apart))) {
    refuse(variables[term.filter(apart)[0]], 'It must stand alone, not in an interaction.');
  }
  const alone = expanded.filter((term) => apart(term[0])).map(([position]) => variables[position]);
  const claimed = namesIn(alone.filter(isSpecial));
  const isClaimed = (k: number): boolean => fromDot.has(k) && claimed.has([...namesIn([variables[k]])][0]);
  const terms = expanded.filter((term) => !apart(term[0]) && !term.some(isClaimed)).sort((a, b) => a.length - b.length);
  const used = merge(terms.flat());
  const renumbered = new Map(used.map((position, k) => [position, k]));
  return {
    variables: used.map((position) => variables[position]),
    terms: terms.map((term) => term.map((position) => renumbered.get(position) ?? position)),
    offsets: alone.filter(isOffset),
    specials: alone.filter(isSpecial),
  };
}
