// How the calls of a formula become trees: those on numbers, conditions and factors.
import type { Arguments, Value, Warn } from '@tauline/core';
import { divide, greatest, least, log, round, UNARY_FUNCTIONS } from './arithmetic';
import { compare } from './compare';
import type { Translator } from './translator';
import { all, any, cases, minus, missing, not, plus, treeOf, when, type Tree } from './tree';
import { boolean, categoriesOf, columnsOf, holdsDates, labelled, missingIn, number, numbersOf } from './values';
import { positionAmong, testOf, Untranslatable, type Categories, type Translated } from './values';

/** A call of a formula, with its arguments matched to their parameters. */
export interface CallView {
  readonly text: string;
  /** For the arguments that are written out. */
  readonly args: Arguments;
  operand(name: string): Translated;
  /** The arguments that fell to `...`. */
  rest(): Translated[];
  /** What the call has learnt. */
  state<State>(): State;
  /** What the formula's own function gives when these numbers take the place of its column. */
  probe(values: readonly number[]): Value;
  /** What it would learn from them. */
  learnFrom(values: readonly number[], warn: Warn): unknown;
}

export type Rule = (call: CallView, translator: Translator) => Translated;

export function rulesFor(names: readonly string[], rule: Rule): Record<string, Rule> {
  return Object.fromEntries(names.map((name) => [name, rule]));
}

function isText(value: Translated): boolean {
  return value.kind === 'factor' || (value.kind === 'constant' && typeof value.items[0] === 'string');
}

function isAbsent(value: Translated): boolean {
  return value.kind === 'constant' && Number.isNaN(value.items[0]);
}

/** `yes` in the rows where the test is true, and `no` where it is false. */
function choose(test: Tree, yes: Translated, no: Translated): Translated {
  const pick = (first: Tree, second: Tree): Tree =>
    cases([
      [test, first],
      [not(test), second],
    ]);
  if (isText(yes) || isText(no)) {
    const [first, second] = [yes, no].map(categoriesOf);
    return {
      kind: 'factor',
      keys: [numbersOf(boolean(test)), ...first.keys, ...second.keys],
      missing: any([missing(test), pick(first.missing, second.missing)]),
      matches: (level, byTruth) => pick(first.matches(level, byTruth), second.matches(level, byTruth)),
    };
  }
  const filled = [yes, no].filter((value) => !isAbsent(value));
  if (filled.every(holdsDates)) throw new Untranslatable('a choice between dates has no translation');
  const picked = number(pick(numbersOf(yes), numbersOf(no)));
  const isTruth = (value: Translated): boolean =>
    value.kind === 'boolean' || (value.kind === 'constant' && typeof value.items[0] === 'boolean');
  return filled.every(isTruth) ? boolean(testOf(picked)) : picked;
}

function pairwise(combine: (a: Tree, b: Tree) => Tree): Rule {
  const skipMissing = (a: Tree, b: Tree): Tree =>
    cases(
      [
        [missing(a), b],
        [missing(b), a],
      ],
      combine(a, b),
    );
  return (call) => {
    const join = call.args.number('na.rm', 0) ? skipMissing : combine;
    return number([call.operand('x'), ...call.rest()].map(numbersOf).reduce((a, b) => join(a, b)));
  };
}

function scale(call: CallView): Translated {
  const columns = columnsOf(call.operand('x'));
  const scalings = [call.state<{ centre: number; divisor: number }>()].flat();
  const scaled = scalings.map(({ centre, divisor }, j) => divide(minus(columns[j], centre), divisor));
  return scaled.length === 1 ? number(scaled[0]) : { kind: 'matrix', columns: scaled };
}

/** The order of the levels is the schema's business, so only their names matter here. */
function factor(call: CallView): Categories {
  const { args } = call;
  const given = categoriesOf(call.operand('x'));
  if (!args.has('labels')) return given;
  const levels = args.has('levels') ? args.constants('levels').map(String) : call.state<string[]>();
  return labelled(positionAmong(given, levels), args.constants('labels').map(String));
}

function addNA(call: CallView): Categories {
  const given = categoriesOf(call.operand('x'));
  return {
    kind: 'factor',
    keys: given.keys,
    missing: treeOf(false),
    matches: (level, byTruth) => when(given.missing, level === 'NA', given.matches(level, byTruth)),
  };
}

function asNumeric(call: CallView): Tree {
  const given = call.operand('x');
  return given.kind === 'factor' ? plus(positionAmong(given, call.state<string[]>()), 1) : numbersOf(given);
}

export const basicRules: Readonly<Record<string, Rule>> = {
  ...Object.fromEntries(
    Object.entries(UNARY_FUNCTIONS).map(([name, unary]): [string, Rule] => [
      name,
      (call) => number(unary(numbersOf(call.operand('x')))),
    ]),
  ),
  ...rulesFor(['I', 'as.vector'], (call) => call.operand('x')),
  offset: (call) => number(numbersOf(call.operand('x'))),
  log: (call) => number(log(numbersOf(call.operand('x')), call.args.number('base', Math.E))),
  round: (call) => number(round(numbersOf(call.operand('x')), call.args.integer('digits', -15, 15, 0))),
  pmin: pairwise(least),
  pmax: pairwise(greatest),
  scale,
  cbind: (call) => ({ kind: 'matrix', columns: call.rest().map(numbersOf) }),
  ...rulesFor(['ifelse', 'if_else'], (call) =>
    choose(testOf(call.operand('test')), call.operand('yes'), call.operand('no')),
  ),
  'is.na': (call) => boolean(missingIn(call.operand('x'))),
  coalesce: (call) => call.rest().reduce((found, next) => choose(missingIn(found), next, found), call.operand('x')),
  between(call, translator) {
    const x = call.operand('x');
    const low = compare('>=', x, call.operand('left'), translator);
    return boolean(all([low, compare('<=', x, call.operand('right'), translator)]));
  },
  ...rulesFor(['as.numeric', 'as.double'], (call) => number(asNumeric(call))),
  'as.integer': (call) => number(UNARY_FUNCTIONS.trunc(asNumeric(call))),
  'as.logical': (call) => boolean(testOf(call.operand('x'))),
  ...rulesFor(['factor', 'as.factor', 'ordered', 'as.ordered', 'droplevels', 'relevel', 'as.character'], factor),
  addNA,
};
