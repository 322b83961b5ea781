// Turns the expressions of a formula into trees. Whatever is written out is left to the formula's own evaluator.
import { Frame, type Column, type ConstantValue, type Schema, type Value, type Warn } from '@tauline/core';
import { Arguments, builtInFunctions, children, DAY, deparse, evaluate, label } from '@tauline/core/internal';
import { NAMED_CONSTANTS, namesIn, type Call, type Expression } from '@tauline/core/internal';
import { divide, power, quotient, remainder } from './arithmetic';
import { calendarRules } from './calendar';
import { compare } from './compare';
import { curveRules } from './curves';
import { basicRules, type CallView, type Rule } from './rules';
import { all, any, apply, minus, missing, not, plus, times, type Tree } from './tree';
import { boolean, holdsDates, missingIn, number, numbersOf, testOf, textCategories, Untranslatable } from './values';
import type { Translated } from './values';

export type ColumnKinds = ReadonlyMap<string, Column['kind']>;

/** The functions that give written-out numbers from a column. */
export const SUMMARIES = ['mean', 'median', 'min', 'max', 'range', 'quantile', 'sum', 'sd', 'var', 'IQR'];

const FUNCTIONS = new Map(builtInFunctions.map((each) => [each.name, each]));
const RULES = new Map<string, Rule>(Object.entries({ ...basicRules, ...curveRules, ...calendarRules }));
const ARITHMETIC: Readonly<Record<string, (left: Tree, right: Tree) => Tree>> = {
  '+': plus,
  '-': minus,
  '*': times,
  '/': divide,
  '^': power,
  '%%': remainder,
  '%/%': quotient,
};

const quiet: Warn = () => {};

/** A table with these columns and no rows. */
export function blankFrame(kinds: ColumnKinds): Frame {
  const blank = (kind: Column['kind']): Column =>
    kind === 'factor' ? { kind, levels: [], codes: new Int32Array() } : { kind, values: new Float64Array() };
  return Frame.from(new Map([...kinds].map(([name, kind]) => [name, blank(kind)])));
}

/** Whether an expression can have a value in a row where an operand has none. */
function copesWithMissing(node: Expression): boolean {
  if (node.type === 'binary') return /^[&|]|%in%/.test(node.operator);
  return node.type === 'call' && /^(if_?else|pmin|pmax|is\.na|coalesce|addNA)$/.test(node.name);
}

export class Translator {
  readonly #blank: Frame;
  readonly #columns = new Map<string, Tree>();
  readonly #known = new Map<string, Translated>();

  /** @param states what the formula's calls have learnt. It may grow, since a call looks there only when it is translated. */
  constructor(
    readonly kinds: ColumnKinds,
    readonly states: Schema['states'],
  ) {
    this.#blank = blankFrame(kinds);
  }

  column(name: string): Tree {
    const tree = this.#columns.get(name) ?? { type: 'column', name, kind: this.#blank.column(name).kind };
    this.#columns.set(name, tree);
    return tree;
  }

  translate(node: Expression): Translated {
    const text = deparse(node);
    const value = this.#known.get(text) ?? (this.#isWrittenOut(node) ? this.#constant(node) : this.#perRow(node));
    this.#known.set(text, value);
    return value;
  }

  /** The tests by which a row lacks what an expression needs, each under the name of what is lacking. */
  gaps(node: Expression): [name: string, test: Tree][] {
    if (this.#isWrittenOut(node)) return [];
    if (node.type === 'name') return [[node.name, missing(this.column(node.name))]];
    if (!copesWithMissing(node)) return children(node).flatMap((child) => this.gaps(child));
    const names = [...namesIn([node])];
    const inputs = names.filter((name) => this.kinds.has(name)).map((name) => missing(this.column(name)));
    return [[label(node), all([missingIn(this.translate(node)), names.includes('NA') || any(inputs)])]];
  }

  view(node: Call): CallView {
    const known = FUNCTIONS.get(node.name);
    if (!known) throw new Untranslatable(`${node.name}() has no translation`);
    const text = deparse(node);
    const nodes = new Map(node.args.map(({ value }) => [label(value), value]));
    const bind = (values: Float64Array): Arguments => {
      const given = node.args.map(({ name, value }) => {
        const own: Value = this.#isWrittenOut(value) ? this.#constant(value) : { kind: 'number', values };
        return { name, text: label(value), value: own };
      });
      return new Arguments(text, values.length, known.parameters, given);
    };
    const args = bind(new Float64Array());
    const operandOf = (written: string): Translated => this.translate(nodes.get(written) as Expression);
    const state = <State>(): State => {
      if (Object.hasOwn(this.states, text)) return this.states[text] as State;
      throw new Untranslatable(`what ${text} learns cannot be found by a query`);
    };
    return {
      text,
      args,
      operand: (name) => operandOf(args.get(name).text),
      rest: () => args.rest.map((each) => operandOf(each.text)),
      state,
      probe: (values) => known.apply(bind(Float64Array.from(values)), state(), quiet),
      learnFrom: (values, warn) => known.learn?.(bind(Float64Array.from(values)), warn),
    };
  }

  /** Texts such as "2020-03-01" as dates. */
  readDates({ items }: ConstantValue): ConstantValue {
    const read = (value: (typeof items)[number]): ConstantValue =>
      this.#constant({ type: 'call', name: 'as.POSIXct', args: [{ value: { type: 'literal', value } }] });
    return { kind: 'constant', dates: true, items: items.flatMap((item) => read(item).items) };
  }

  #isWrittenOut(node: Expression): boolean {
    if (node.type === 'name') return !this.kinds.has(node.name) && NAMED_CONSTANTS.has(node.name);
    if (node.type === 'call' && SUMMARIES.includes(node.name) && Object.hasOwn(this.states, deparse(node))) return true;
    if (node.type === 'call' && !FUNCTIONS.has(node.name)) return false;
    return children(node).every((child) => this.#isWrittenOut(child));
  }

  #constant(node: Expression): ConstantValue {
    const scope = { data: this.#blank, functions: FUNCTIONS, states: { ...this.states }, predicting: true };
    const value = evaluate(node, { ...scope, warn: quiet });
    if (value.kind === 'constant') return value;
    throw new Untranslatable(`${deparse(node)} reads no column`);
  }

  #perRow(node: Expression): Translated {
    switch (node.type) {
      case 'name': {
        const tree = this.column(node.name);
        const { kind } = this.#blank.column(node.name);
        if (kind === 'factor') return textCategories(tree);
        return kind === 'boolean' ? boolean(apply('=', tree, 1)) : { kind, tree };
      }
      case 'literal':
        return this.#constant(node);
      case 'group':
        return this.translate(node.inner);
      case 'unary': {
        const operand = this.translate(node.operand);
        if (node.operator === '!') return boolean(not(testOf(operand)));
        return number(times(node.operator === '-' ? -1 : 1, numbersOf(operand)));
      }
      case 'binary':
        return this.#binary(node);
      case 'call': {
        const rule = RULES.get(node.name);
        if (!rule) throw new Untranslatable(`${node.name}() has no translation`);
        return rule(this.view(node), this);
      }
    }
  }

  #binary(node: Expression & { type: 'binary' }): Translated {
    const { operator } = node;
    const left = this.translate(node.left);
    const right = this.translate(node.right);
    if (/^[&|]/.test(operator)) return boolean((operator[0] === '&' ? all : any)([testOf(left), testOf(right)]));
    if (!(operator in ARITHMETIC))
      return boolean(compare(operator, left, right, this, this.states[deparse(node)] === true));
    const tree = ARITHMETIC[operator](numbersOf(left), numbersOf(right));
    const shiftsDate = '+-'.includes(operator) && holdsDates(left) && !holdsDates(right);
    return shiftsDate ? { kind: 'date', tree: times(tree, DAY) } : number(tree);
  }
}
