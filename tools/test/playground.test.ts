// The parts of the playground that need no browser.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { tauline } from '@tauline/all';
import { parseOptionText } from '@tauline/core';
import { readTable } from '@tauline/io';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { isShown, needsOf, standingOf } from '../../playground/src/logic/applies';
import { obstacleTo } from '../../playground/src/logic/comparison';
import * as formula from '../../playground/src/logic/formula';
import { METHOD_TITLES } from '../../playground/src/logic/method-titles';
import { QUESTIONS } from '../../playground/src/logic/questions';
import { faultyOption, listItems, listText, parseSetting } from '../../playground/src/logic/settings';
import { flagOf, inPageWords } from '../../playground/src/logic/words';
import { catalogue } from '../../playground/src/worker/catalogue';
import { root } from '../packages.js';

const { methods } = await catalogue();
const methodOf = (key) => methods.find((method) => method.key === key);
const optionOf = (key, name) => methodOf(key).options.find((info) => info.name === name);

describe('the questions', () => {
  const keys = methods.map(({ key }) => key).sort();

  it('hold every model and simulation once, under a title', () => {
    expect(keys).toEqual(expect.arrayContaining(tauline.models.map(({ name }) => name)));
    expect(QUESTIONS.flatMap((question) => question.methods).sort()).toEqual(keys);
    expect(Object.keys(METHOD_TITLES).sort()).toEqual(keys);
  });

  it.each(QUESTIONS)('"$topic" has an example of one of its methods', ({ methods: own, example }) => {
    expect(own).toContain(example.steps.at(-1).method);
    for (const { method, entries } of example.steps)
      expect(Object.keys(entries).filter((name) => !optionOf(method, name))).toEqual([]);
  });
});

describe('picking columns', () => {
  const edit = (text, change) => formula.textOf(change(formula.partsOf(text)));

  it.each([
    ['', 'x', true, '~ x'],
    ['y ~ 1', 'unit price', true, 'y ~ `unit price`'],
    ['y ~ x', 'x', false, 'y ~ 1'],
    ['y ~ log(x) + z + x:z', 'x', false, 'y ~ z'],
    ['y ~ x * z', 'x', false, 'y ~ z'],
    ['y ~ .', 'x', false, 'y ~ . - x'],
    ['y ~ . - x', 'x', true, 'y ~ .'],
    ['y ~ x - 1', 'z', true, 'y ~ x - 1 + z'],
    ['y ~ x | d | w', 'z', true, 'y ~ x + z | d | w'],
    ['Surv(log(t), e) ~ x + (1 | id)', 'z', true, 'Surv(log(t), e) ~ x + (1 | id) + z'],
  ])('in %j, %s picked (%s) gives %j', (text, column, isWanted, expected) => {
    expect(edit(text, (parts) => formula.withColumn(parts, column, isWanted))).toBe(expected);
  });

  it('takes a new response out of the covariates', () => {
    expect(edit('y ~ x + z', (parts) => formula.withResponse(parts, 'x', 'log(x)'))).toBe('log(x) ~ z');
  });

  it('spells any name so that the formula gives it back', () => {
    const names = fc.oneof(fc.string({ minLength: 1, unit: 'grapheme' }), fc.constantFrom('$&', 'a`b\\', 'TRUE', '1'));
    const isKept = (name) => {
      const parts = formula.partsOf(
        edit('y ~ 1', (empty) => ({ ...empty, terms: [formula.shapedTerm(name, 'ns(x, 3)')] })),
      );
      expect(parts.terms[0].columns).toEqual([name]);
    };
    fc.assert(fc.property(names, isKept), { seed: 1 });
  });
});

describe('the options on show', () => {
  const linear = methodOf('linear');
  const shown = (entries) => linear.options.filter((info) => isShown(info, linear, entries)).map(({ name }) => name);

  it('follow the conditions of the model', () => {
    expect(shown({})).toContain('cluster');
    expect(shown({})).not.toContain('replicates');
    expect(shown({ inference: 'bootstrap' })).toContain('replicates');
    expect(shown({ inference: 'iid' })).not.toContain('cluster');
  });

  it('include one that holds a value, with what it needs', () => {
    const entries = { inference: 'iid', replicates: '50' };
    expect(shown(entries)).toContain('replicates');
    expect(standingOf('replicates', linear, entries)).toBe('idle');
    expect(needsOf('replicates', linear)).toBe('"Inference" set to "bootstrap" or "mcmb"');
  });
});

describe('the text of a field', () => {
  it('holds any list of names', () => {
    const isKept = (names) => {
      expect(listItems(listText(names))).toEqual(names);
      expect([parseOptionText(listText(names), optionOf('linear', 'by'))].flat()).toEqual(names);
    };
    fc.assert(fc.property(fc.array(fc.string({ minLength: 1 }), { minLength: 1 }), isKept), { seed: 1 });
  });

  it('may give an object as names and values', () => {
    const { value } = parseSetting(optionOf('simulate compound', 'count'), 'family = poisson, mean = 20');
    expect(value).toEqual({ family: 'poisson', mean: 20 });
  });

  it.each([
    [{ formula: 'y ~ ~' }, 'formula'],
    [{ formula: 'y ~ z' }, 'formula'],
    [{ formula: 'y ~ lg(x)' }, 'formula'],
    [{ formula: 'y ~ x', weights: 'w' }, 'weights'],
    [{ formula: 'y ~ x', subset: 'age > 3' }, 'subset'],
    [{ formula: 'y ~ x', inference: 'boot' }, 'inference'],
  ])('is found from the error of %j', async (entries, expected) => {
    const error = await tauline.fit('linear', { x: [1, 2, 3], y: [1, 3, 2] }, entries).catch((caught) => caught);
    expect(faultyOption(error, methodOf('linear').options, entries)).toBe(expected);
  });
});

it.each([
  ['a\n01/02/2020\n03/04/2020\n', 'Give “Date order” as "dmy" or "mdy".'],
  ['a;b\n1,234;1\n2,345;2\n', 'Give “Decimal mark” as "." or "," to say which.'],
  ['a\n1\n2\nlost\n', 'mark it as missing with “Missing values” set to "lost"'],
  ['1,2\n3,4\n', 'Name the columns with “Column names”'],
  ['a,b\n1,2\n1,2,3\n', 'set “Delimiter” or “Skip lines”.'],
])('the advice on the file %j names fields, and no flags', async (text, expected) => {
  const { message } = await readTable(new Blob([text])).catch((error) => error);
  expect(inPageWords(message)).toContain(expected);
  expect(inPageWords(message)).not.toContain('--');
});

it('results are scored together only on the same rows', () => {
  const job = (id, settings = []) => ({ kind: 'model', name: 'linear', data: { id }, settings });
  expect(obstacleTo([job(1), job(1)])).toBeUndefined();
  expect(obstacleTo([job(1), job(2)])).toMatch(/different data/);
  expect(obstacleTo([job(1), job(1, [{ name: 'subset', text: 'x > 1' }])])).toMatch(/"subset"/);
});

it.each([
  ['model', 'conformal', ['fit', '--model', 'conformal']],
  ['simulation', 'simulate longitudinal', ['simulate', 'longitudinal']],
])('no option of a %s has a flag that the command takes for itself', (kind, key, args) => {
  const help = execFileSync(process.execPath, [join(root, 'packages/cli/bin/tauline.js'), ...args, '--help']);
  const flagsOf = ({ options }) => options.map(({ name }) => flagOf(name));
  const listed = Array.from(String(help).matchAll(/^ {2}--([\w-]+)/gm), ([, flag]) => flag);
  const taken = listed.filter((flag) => !flagsOf(methodOf(key)).includes(flag));
  const offered = methods.filter((method) => method.kind === kind).flatMap(flagsOf);
  expect(taken).toContain('report');
  expect(offered.filter((flag) => taken.includes(flag))).toEqual([]);
});
