// Prints trees as JavaScript. NaN stands for any missing value. A test can be missing too, so it is printed as one of two
// questions: whether it is true, or whether it is false.
import type { Column } from '@tauline/core';
import { operandsOf, type Comparison, type Tree } from '../tree/tree';
import { READERS } from './readers';

type Operation = Tree & { type: 'operation' };
type Case = Tree & { type: 'case' };

/** A choice among this many constants or more is looked up in a table. */
const LEAST_TABLE = 4;
const OPPOSITES: Readonly<Record<Comparison, Comparison>> = {
  '=': '<>',
  '<>': '=',
  '<': '>=',
  '<=': '>',
  '>': '<=',
  '>=': '<',
};
const MATH_NAMES: Readonly<Record<string, string>> = { ln: 'log', power: 'pow' };

/** A value as a literal. Text stays text, even inside a `<script>` element. */
export function literal(value: number | string | boolean | null): string {
  if (typeof value === 'string')
    return JSON.stringify(value).replace(
      /[<\u2028\u2029]/g,
      (sign) => `\\u${sign.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
  return value === null ? 'NaN' : String(value);
}

function isTest(tree: Tree): boolean {
  if (tree.type === 'constant') return typeof tree.value === 'boolean';
  if (tree.type === 'case') return [...tree.branches.map(([, value]) => value), tree.otherwise].some(isTest);
  return tree.type === 'operation' && (tree.operator in OPPOSITES || /^(and|or|not|missing|in)$/.test(tree.operator));
}

/** The pairs of a choice that compares one value with constants, and gives constants. */
function tableOf({ branches, otherwise }: Case): { key: Tree; pairs: string[] } | undefined {
  const [key] = operandsOf(branches[0][0]);
  const pairs = new Map<string, string>();
  for (const [test, value] of branches) {
    const [left, right] = operandsOf(test);
    const isLookUp = test.type === 'operation' && test.operator === '=' && left === key;
    if (!isLookUp || right.type !== 'constant' || right.value === null || value.type !== 'constant') return undefined;
    if (!pairs.has(literal(right.value))) pairs.set(literal(right.value), literal(value.value));
  }
  if (pairs.size < LEAST_TABLE || otherwise.type !== 'constant') return undefined;
  return { key, pairs: [...pairs].map(([from, to]) => `[${from}, ${to}]`) };
}

export class JsPrinter {
  /** Declarations for the top of the module. */
  readonly tables: string[] = [];
  /** Declarations that must come before the printed expressions, in a function of `row`. */
  readonly statements: string[] = [];
  readonly kindsRead = new Set<Column['kind']>();
  readonly #parents = new Map<Tree, number>();
  readonly #columns = new Map<string, string>();
  readonly #values = new Map<Tree, string>();
  readonly #answers = [new Map<Tree, string>(), new Map<Tree, string>()];

  /** @param roots all that will be printed, so that what they share is computed once */
  constructor(roots: readonly Tree[]) {
    const count = (tree: Tree): void => {
      const parents = (this.#parents.get(tree) ?? 0) + 1;
      this.#parents.set(tree, parents);
      if (parents === 1) operandsOf(tree).forEach(count);
    };
    roots.forEach(count);
  }

  #declare(expression: string): string {
    const name = `v${this.statements.length + 1}`;
    this.statements.push(`const ${name} = ${expression};`);
    return name;
  }

  #once(tree: Tree, known: Map<Tree, string>, print: () => string): string {
    if (!known.has(tree)) known.set(tree, this.#parents.get(tree) === 1 ? print() : this.#declare(print()));
    return known.get(tree)!;
  }

  /** A number or a text. */
  value(tree: Tree): string {
    if (tree.type === 'constant') return Number(tree.value) < 0 ? `(${literal(tree.value)})` : literal(tree.value);
    if (tree.type === 'case') return this.#once(tree, this.#values, () => this.#choice(tree));
    if (tree.type === 'operation') return this.#once(tree, this.#values, () => this.#arithmetic(tree));
    this.kindsRead.add(tree.kind);
    if (!this.#columns.has(tree.name))
      this.#columns.set(tree.name, this.#declare(`${READERS[tree.kind].name}(row, ${literal(tree.name)})`));
    return this.#columns.get(tree.name)!;
  }

  /** Whether a test has this truth. */
  test(tree: Tree, truth = true): string {
    if (tree.type === 'constant') return String(tree.value === truth);
    return this.#once(tree, this.#answers[Number(truth)], () =>
      tree.type === 'case'
        ? this.#branches(tree, (each) => this.test(each, truth))
        : this.#logic(tree as Operation, truth),
    );
  }

  #branches({ branches, otherwise }: Case, print: (value: Tree) => string): string {
    return `(${branches.map(([test, value]) => `${this.test(test)} ? ${print(value)} : `).join('')}${print(otherwise)})`;
  }

  #choice(tree: Case): string {
    const table = tableOf(tree);
    if (!table) return this.#branches(tree, (value) => this.value(value));
    const name = `TABLE_${this.tables.length + 1}`;
    this.tables.push(`const ${name} = new Map([${table.pairs.join(', ')}]);`);
    return `(${name}.get(${this.value(table.key)}) ?? ${this.value(tree.otherwise)})`;
  }

  #arithmetic({ operator, operands }: Operation): string {
    const values = operands.map((each) => this.value(each));
    if ('+-*/'.includes(operator)) return `(${values.join(` ${operator} `)})`;
    if (operator === 'lower') return `(${values[0]}.toLowerCase?.() ?? NaN)`;
    return `Math.${MATH_NAMES[operator] ?? operator}(${values.join(', ')})`;
  }

  #logic({ operator, operands }: Operation, truth: boolean): string {
    const [first, ...rest] = operands;
    if (operator === 'not') return this.test(first, !truth);
    if (operator === 'and' || operator === 'or')
      return `(${operands.map((each) => this.test(each, truth)).join((operator === 'and') === truth ? ' && ' : ' || ')})`;
    if (operator === 'missing' && isTest(first))
      return `${truth ? '!' : ''}(${this.test(first)} || ${this.test(first, false)})`;
    const left = this.value(first);
    const right = rest.map((each) => this.value(each)).join(', ');
    if (operator === 'missing') return `${truth ? '' : '!'}Number.isNaN(${left})`;
    if (operator === 'in') return truth ? `[${right}].includes(${left})` : `![NaN, ${right}].includes(${left})`;
    const comparison = truth ? (operator as Comparison) : OPPOSITES[operator as Comparison];
    if (comparison === '<>') return `differ(${left}, ${right})`;
    return `(${left} ${comparison === '=' ? '===' : comparison} ${right})`;
  }
}
