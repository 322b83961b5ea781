import { TaulineError } from '../errors';
import { ASCII_NAME_PATTERN, BOOLEANS, isAscii, NAME_PATTERN, type Call, type Expression } from './expression';

const MAX_LENGTH = 100_000;
const MAX_NESTING = 100;
/** Operators in a chain nest to the left, and the walks over an expression recurse. */
const MAX_OPERATORS = 2500;

/** R's precedence. */
const PRECEDENCE: ReadonlyMap<string, number> = new Map(
  [
    ['|', '||'],
    ['&', '&&'],
    [],
    ['==', '!=', '<', '>', '<=', '>='],
    ['+', '-'],
    ['*', '/'],
    ['%%', '%/%', '%in%'],
    [':'],
    [],
    ['^'],
  ].flatMap((operators, level) => operators.map((operator): [string, number] => [operator, level + 1])),
);
const NOT_LEVEL = 3;
const SIGN_LEVEL = 9;

function tokenPattern(name: string): RegExp {
  return new RegExp(
    String.raw`(?<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)L?|(?:(?<prefix>[A-Za-z][\w.]*):::?)?(?<name>${name})|` +
      String.raw`(?<quoted>"(?:[^"\\]|\\[^])*"|'(?:[^'\\]|\\[^])*'|\x60(?:[^\x60\\]|\\[^])+\x60)|` +
      String.raw`(?<symbol>%%|%/%|%in%|\*\*|[=!<>]=|\|\||&&|[-+*/^:~(),=<>!&|])|(?<other>\S)`,
    'gu',
  );
}

const ASCII_TOKEN = tokenPattern(ASCII_NAME_PATTERN);
let unicodeToken: RegExp | undefined;

/** What to write in place of R's other signs. */
const SIGN_CURES: Readonly<Record<string, string>> = {
  $: 'Name a column by itself: x, not data$x',
  '[': 'Store a part of a value as a column, or choose rows with "subset"',
  '=': 'To compare, write ==',
  '~': 'A formula has one "~". For case_when(), nest ifelse()',
};

interface Token {
  readonly position: number;
  readonly text: string;
  /** Present for names and literals. */
  readonly node?: Expression;
}

export interface Formula {
  readonly response?: Expression;
  readonly predictors: Expression;
}

class Parser {
  readonly #text: string;
  readonly #tokens: Token[];
  #next = 0;
  #depth = 0;
  #operators = 0;

  constructor(text: string) {
    if (text.length > MAX_LENGTH) {
      throw new TaulineError(
        'formula-too-large',
        `The formula has ${text.length} characters; the limit is ${MAX_LENGTH}.`,
      );
    }
    this.#text = text;
    const token = isAscii(text) ? ASCII_TOKEN : (unicodeToken ??= tokenPattern(NAME_PATTERN));
    this.#tokens = Array.from(text.matchAll(token), (match) => this.#token(match));
    this.#tokens.push({ position: text.length, text: '' });
  }

  #token({ groups = {}, index: position, 0: text }: RegExpExecArray): Token {
    if (groups.symbol) return { position, text: text === '**' ? '^' : text };
    if (groups.other) {
      const problem = '"\'`'.includes(text) ? `the quote ${text} is never closed` : `"${text}" has no meaning here`;
      const cure = SIGN_CURES[text] ?? 'Put a column name that holds spaces or symbols in `backquotes`';
      this.#fail(position, `${problem}. ${cure}`);
    }
    if (groups.prefix) {
      // The lag() of stats shifts nothing in a formula, and that of plm knows the panel.
      if (groups.name === 'lag' && groups.prefix !== 'dplyr') this.#fail(position, 'write lag(x, n, within, period)');
      return { position, text, node: { type: 'name', name: groups.name } };
    }
    if (groups.number) {
      if (!Number.isFinite(Number(groups.number))) this.#fail(position, `${text} is too large a number`);
      return { position, text, node: { type: 'literal', value: Number(groups.number) } };
    }
    const truth = BOOLEANS.get(text);
    if (truth !== undefined) return { position, text, node: { type: 'literal', value: truth } };
    const content = groups.quoted ? text.slice(1, -1).replace(/\\([^])/gu, '$1') : text;
    return {
      position,
      text,
      node: /^["']/.test(text) ? { type: 'literal', value: content } : { type: 'name', name: content },
    };
  }

  #fail(position: number, problem: string): never {
    const from = Math.max(0, position - 40);
    const excerpt =
      (from > 0 ? '…' : '') + this.#text.slice(from, position + 40) + (position + 40 < this.#text.length ? '…' : '');
    throw new TaulineError(
      'bad-formula',
      `Cannot read the formula "${excerpt}" at character ${position + 1}: ${problem}.`,
    );
  }

  accept(symbol: string): boolean {
    const found = this.#tokens[this.#next].text === symbol;
    if (found) this.#next++;
    return found;
  }

  expect(symbol: string, wanted = `"${symbol}"`): void {
    const { position, text, node } = this.#tokens[this.#next];
    if (this.accept(symbol)) return;
    const cure = node ? 'Join terms with +, and put a name that holds spaces in `backquotes`' : SIGN_CURES[text];
    const hint = cure ? `. ${cure}` : '';
    this.#fail(position, `expected ${wanted} but found ${text ? `"${text}"` : 'the end'}${hint}`);
  }

  expression(least = 1): Expression {
    if (++this.#depth > MAX_NESTING) {
      throw new TaulineError('formula-too-large', `The formula is nested more than ${MAX_NESTING} deep.`);
    }
    let left = this.#operand();
    for (;;) {
      const operator = this.#tokens[this.#next].text;
      const level = PRECEDENCE.get(operator) ?? 0;
      if (level < least) break;
      if (++this.#operators > MAX_OPERATORS) {
        throw new TaulineError(
          'formula-too-large',
          `The formula has more than ${MAX_OPERATORS} operators. Write "." for all other columns.`,
        );
      }
      this.#next++;
      left = { type: 'binary', operator, left, right: this.expression(operator === '^' ? level : level + 1) };
    }
    this.#depth--;
    return left;
  }

  #operand(): Expression {
    const { position, text, node } = this.#tokens[this.#next++];
    if (node) return node.type === 'name' && this.accept('(') ? this.#call(node.name) : node;
    if (text === '-' || text === '+' || text === '!') {
      return { type: 'unary', operator: text, operand: this.expression(text === '!' ? NOT_LEVEL : SIGN_LEVEL) };
    }
    if (text !== '(') this.#fail(position, `expected a name or a number but found ${text ? `"${text}"` : 'the end'}`);
    const inner = this.expression();
    this.expect(')');
    return { type: 'group', inner };
  }

  #call(name: string): Call {
    const args: Call['args'][number][] = [];
    while (!this.accept(')')) {
      if (args.length > 0) this.expect(',', '"," or ")"');
      const { node } = this.#tokens[this.#next];
      if (node?.type === 'name' && this.#tokens[this.#next + 1].text === '=') {
        this.#next += 2;
        const { position, text } = this.#tokens[this.#next];
        if (text === 'NULL')
          this.#fail(position, 'leave out an argument that is NULL. For a level of NA write addNA(x)');
        args.push({ name: node.name, value: this.expression() });
      } else args.push({ value: this.expression() });
    }
    return { type: 'call', name, args };
  }
}

/** A scorer reads the same few expressions for every row. */
const recent = new Map<string, Expression>();
const MOST_RECENT = 1000;

export function parseExpression(text: string): Expression {
  const known = recent.get(text);
  if (known) return known;
  const parser = new Parser(text);
  const expression = parser.expression();
  parser.expect('', 'the end');
  if (recent.size === MOST_RECENT) recent.clear();
  recent.set(text, expression);
  return expression;
}

/** Reads `response ~ predictors`, or `~ predictors`. */
export function parseFormula(text: string): Formula {
  const parser = new Parser(text);
  const response = parser.accept('~') ? undefined : parser.expression();
  if (response) parser.expect('~', '"~", as in "y ~ x",');
  const predictors = parser.expression();
  parser.expect('', 'the end');
  return { response, predictors };
}

/** The same, for a model that cannot do without a response. */
export function parseWithResponse(text: string): Required<Formula> {
  const { response, predictors } = parseFormula(text);
  if (response) return { response, predictors };
  throw new TaulineError('bad-formula', `The formula "${text}" needs a response on the left of "~".`);
}
