export type Expression =
  | { readonly type: 'name'; readonly name: string }
  | { readonly type: 'literal'; readonly value: number | string | boolean }
  | { readonly type: 'group'; readonly inner: Expression }
  | { readonly type: 'unary'; readonly operator: string; readonly operand: Expression }
  | { readonly type: 'binary'; readonly operator: string; readonly left: Expression; readonly right: Expression }
  | Call;

export interface Call {
  readonly type: 'call';
  readonly name: string;
  readonly args: readonly { readonly name?: string; readonly value: Expression }[];
}

export const NAME_PATTERN = String.raw`(?:[\p{L}_]|\.(?!\d))[\p{L}\p{M}\p{N}._]*`;
/** The same for ASCII text. Unicode's classes take a millisecond to compile, which is much of a small fit. */
export const ASCII_NAME_PATTERN = String.raw`(?:[A-Za-z_]|\.(?!\d))[\w.]*`;
export const BOOLEANS: ReadonlyMap<string, boolean> = new Map([
  ['TRUE', true],
  ['FALSE', false],
  ['true', true],
  ['false', false],
]);
const PLAIN_ASCII_NAME = new RegExp(`^${ASCII_NAME_PATTERN}$`);

export function isAscii(text: string): boolean {
  return !/[^ -~\s]/.test(text);
}

function quote(text: string, mark: string): string {
  return mark + text.replaceAll('\\', '\\\\').replaceAll(mark, `\\${mark}`) + mark;
}

/** A column name as a formula must spell it. */
export function quoteName(name: string): string {
  const plain = isAscii(name) ? PLAIN_ASCII_NAME : new RegExp(`^${NAME_PATTERN}$`, 'u');
  return plain.test(name) && !BOOLEANS.has(name) ? name : quote(name, '`');
}

/** A scorer evaluates the same nodes for every row. */
const texts = new WeakMap<Expression, string>();

/** The expression as text, spaced as R spaces it. Parsing the text gives the expression back. */
export function deparse(node: Expression): string {
  if (!texts.has(node)) texts.set(node, spell(node));
  return texts.get(node)!;
}

function spell(node: Expression): string {
  switch (node.type) {
    case 'name':
      return quoteName(node.name);
    case 'literal':
      if (typeof node.value === 'string') return quote(node.value, '"');
      return typeof node.value === 'boolean' ? String(node.value).toUpperCase() : String(node.value);
    case 'group':
      return `(${deparse(node.inner)})`;
    case 'unary':
      return node.operator + deparse(node.operand);
    case 'binary': {
      const gap = ['^', ':', '/', '%%', '%/%'].includes(node.operator) ? '' : ' ';
      return deparse(node.left) + gap + node.operator + gap + deparse(node.right);
    }
    case 'call': {
      const args = node.args.map(({ name, value }) => (name ? `${quoteName(name)} = ` : '') + deparse(value));
      return `${quoteName(node.name)}(${args.join(', ')})`;
    }
  }
}

/** How an expression is shown in term names and messages. */
export function label(node: Expression): string {
  return node.type === 'name' ? node.name : deparse(node);
}

export function children(node: Expression): Expression[] {
  switch (node.type) {
    case 'group':
      return [node.inner];
    case 'unary':
      return [node.operand];
    case 'binary':
      return [node.left, node.right];
    case 'call':
      return node.args.map(({ value }) => value);
    default:
      return [];
  }
}

/** The same expression with each of its children changed. */
export function mapChildren(node: Expression, change: (child: Expression) => Expression): Expression {
  switch (node.type) {
    case 'group':
      return { ...node, inner: change(node.inner) };
    case 'unary':
      return { ...node, operand: change(node.operand) };
    case 'binary':
      return { ...node, left: change(node.left), right: change(node.right) };
    case 'call':
      return { ...node, args: node.args.map((arg) => ({ ...arg, value: change(arg.value) })) };
    default:
      return node;
  }
}

/** The names that the expressions mention, in order of appearance. */
export function namesIn(nodes: readonly Expression[], found = new Set<string>()): Set<string> {
  for (const node of nodes) {
    if (node.type === 'name') found.add(node.name);
    else namesIn(children(node), found);
  }
  return found;
}
