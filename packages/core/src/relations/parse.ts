// Reads what users write about parameters: restrictions, hypotheses and contrasts.
import { suggest, TaulineError } from '../errors';
import { FUNCTIONS, type Quantity } from './quantity';

const MAX_NESTING = 100;
/** Operators in a chain nest to the left, and evaluation recurses. */
const MAX_OPERATORS = 2500;
const NUMBER = /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?/i;
const CONTINUES_NAME = /^[\p{L}\d_.:[]/u;

/** Two quantities compared. One that stands alone equals 0. */
export interface Relation {
  readonly text: string;
  readonly left: Quantity;
  readonly operator: '=' | '<' | '>';
  readonly right: Quantity;
}

function apply(operator: string, ...operands: Quantity[]): Quantity {
  return { type: 'operation', operator, operands };
}

/** How many characters at the start of `text` spell `name`, spaces aside; 0 if they do not. */
function spelledLength(text: string, name: string): number {
  let at = 0;
  for (const character of name.replace(/\s/g, '')) {
    while (text[at] === ' ') at++;
    if (!text.startsWith(character, at)) return 0;
    at += character.length;
  }
  return at;
}

class RelationParser {
  #rest: string;
  #depth = 0;
  #operators = 0;

  constructor(
    readonly text: string,
    readonly names: readonly string[],
  ) {
    this.#rest = text.trim();
  }

  /** Chains such as `a = b = 0`, with commas between them. */
  relations(): Relation[] {
    const relations: Relation[] = [];
    do relations.push(...this.#chain());
    while (this.#take(/^,/));
    if (this.#rest) this.#refuse(`an operator is missing before "${this.#rest}".`);
    return relations;
  }

  #chain(): Relation[] {
    const relations: Relation[] = [];
    let start = this.#rest;
    let left = this.#sum();
    for (let symbol = this.#take(/^[<>=]=?/); symbol; symbol = this.#take(/^[<>=]=?/)) {
      const next = this.#rest;
      const right = this.#sum();
      relations.push({ text: this.#since(start), left, operator: symbol[0] as Relation['operator'], right });
      start = next;
      left = right;
    }
    if (relations.length > 0) return relations;
    return [{ text: this.#since(start), left, operator: '=', right: { type: 'number', value: 0 } }];
  }

  #sum(): Quantity {
    let total = this.#product();
    for (let sign = this.#take(/^[+-]/); sign; sign = this.#take(/^[+-]/)) total = apply(sign, total, this.#product());
    return total;
  }

  #product(): Quantity {
    let last = this.#signed();
    let total = last;
    for (;;) {
      // A number beside a name multiplies it, as in "2 x".
      const follows = /^[^+\-<>=,)]/.test(this.#rest) && (isNumeral(last) || NUMBER.test(this.#rest));
      const operator = this.#take(/^[*/]/) ?? (follows ? '*' : undefined);
      if (!operator) return total;
      last = this.#signed();
      total = apply(operator, total, last);
    }
  }

  #signed(): Quantity {
    if (++this.#depth > MAX_NESTING || ++this.#operators > MAX_OPERATORS) this.#refuse('it is too long.');
    const sign = this.#take(/^[+-]/);
    let quantity = sign ? this.#signed() : this.#operand();
    if (sign === '-') quantity = apply('*', { type: 'number', value: -1 }, quantity);
    if (this.#take(/^(\^|\*\*)/)) quantity = apply('^', quantity, this.#signed());
    this.#depth--;
    return quantity;
  }

  #operand(): Quantity {
    const name = this.#name();
    if (name !== undefined) return { type: 'parameter', name, tau: this.#level() };
    const number = this.#take(NUMBER);
    if (number) return { type: 'number', value: Number(number) };
    const called = /^\w*(?=\()/.exec(this.#rest)?.[0];
    if (called === undefined || (called && !FUNCTIONS.has(called))) this.#refuseWord();
    this.#take(/^\w*\(/);
    const inner = this.#sum();
    if (!this.#take(/^\)/)) this.#refuse('a bracket is never closed.');
    return called ? apply(called, inner) : inner;
  }

  /** A name in backquotes, or else the longest one that the text starts with. */
  #name(): string | undefined {
    const quoted = this.#take(/^`[^`]*`/)?.slice(1, -1);
    if (quoted !== undefined) return this.names.includes(quoted) ? quoted : this.#refuseName(quoted);
    let found: string | undefined;
    let longest = 0;
    for (const name of this.names) {
      const exact = this.#rest.startsWith(name);
      const length = exact ? name.length : spelledLength(this.#rest, name);
      if (length < longest || (length === longest && !exact) || length === 0) continue;
      const after = this.#rest.slice(length);
      if (CONTINUES_NAME.test(after) || (after[0] === '(' && FUNCTIONS.has(name))) continue;
      found = name;
      longest = length;
    }
    this.#rest = this.#rest.slice(longest).trimStart();
    return found;
  }

  #level(): number | undefined {
    if (!this.#take(/^@/)) return undefined;
    return Number(this.#take(NUMBER) ?? this.#refuse('"@" must be followed by a quantile level, as in x@0.5.'));
  }

  #take(pattern: RegExp): string | undefined {
    const found = pattern.exec(this.#rest)?.[0];
    if (found) this.#rest = this.#rest.slice(found.length).trimStart();
    return found;
  }

  #since(start: string): string {
    return start.slice(0, start.length - this.#rest.length).trim();
  }

  #refuseWord(): never {
    const word = /^([^\s+\-*/^<>=,@()]|\([^()]*\))+/.exec(this.#rest)?.[0];
    return word ? this.#refuseName(word) : this.#refuse('a name or a number is missing.');
  }

  #refuseName(name: string): never {
    const columns = this.names.filter((each) => each.startsWith(`${name}[`));
    return this.#refuse(`there is no parameter "${name}". ${suggest(name, columns.length > 0 ? columns : this.names)}`);
  }

  #refuse(reason: string): never {
    return refuseRelation(this.text, reason);
  }
}

function isNumeral(quantity: Quantity): boolean {
  return quantity.type === 'number' || (quantity.type === 'operation' && quantity.operands.every(isNumeral));
}

export function refuseRelation(text: string, reason: string): never {
  throw new TaulineError('bad-option', `Cannot read "${text}": ${reason}`);
}

/**
 * Reads relations among named parameters, such as `a / b = 1`, `0 < c < 1` or `a = b = 0, d@0.9 > d@0.1`. A name stands
 * as it is printed, or in backquotes.
 */
export function parseRelations(text: string, names: readonly string[]): Relation[] {
  return new RelationParser(text, names).relations();
}

export interface Labelled {
  readonly label: string;
  readonly text: string;
}

/** Splits text at a separator, except within brackets or backquotes. */
export function splitOutsideBrackets(text: string, separator: RegExp): string[] {
  let depth = 0;
  const masked = text.replace(/`[^`]*`|[^]/g, (piece) => {
    if (piece === '(' || piece === '[') depth++;
    if (piece === ')' || piece === ']') depth--;
    return depth > 0 || piece.length > 1 ? '_'.repeat(piece.length) : piece;
  });
  const parts: string[] = [];
  let start = 0;
  for (const { index, 0: found } of masked.matchAll(new RegExp(separator, 'g'))) {
    parts.push(text.slice(start, index));
    start = index + found.length;
  }
  return [...parts, text.slice(start)].map((part) => part.trim());
}

/** Splits `a + b; label: c` at semicolons. A label ends in a colon and a space, which no interaction has. */
export function splitLabelled(list: string): Labelled[] {
  const items = splitOutsideBrackets(list, /;/).filter((item) => item !== '');
  return items.map((item) => {
    const [label, ...rest] = splitOutsideBrackets(item, /:\s/);
    return rest.length > 0 ? { label, text: rest.join(': ') } : { label: item, text: item };
  });
}
