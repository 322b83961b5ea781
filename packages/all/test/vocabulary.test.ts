// The built-in models keep to the glossary.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tauline } from '@tauline/all';
import { expect, it } from 'vitest';

const root = join(import.meta.dirname, '../../..');
const glossary = readFileSync(join(root, 'docs/reference/glossary.md'), 'utf8');
const section = (title) => glossary.split(`## ${title}\n`)[1].split('\n## ')[0];
const listed = (title) =>
  [...section(title).matchAll(/^\| (.*?) \|/gm)].flatMap(([, cell]) => cell.match(/[\w-]+/g) ?? []);
const options = tauline.models.flatMap(({ name: model }) =>
  tauline.describe('model', model).map((info) => ({ model, ...info })),
);
const byName = new Map(options.map(({ name }) => [name, options.filter((each) => each.name === name)]));

it('lists every option that two models share, and none that no model has', () => {
  const shared = [...byName].filter(([, users]) => users.length > 1).map(([name]) => name);
  expect(shared.filter((name) => !listed('Options').includes(name))).toEqual([]);
  expect(listed('Options').filter((name) => name !== 'Name' && name !== '---' && !byName.has(name))).toEqual([]);
});

it.each([
  ['tau', 'levels'],
  ['weights', 'column'],
  ['cluster', 'column'],
  ['time', 'column'],
  ['validation', 'data'],
  ['testData', 'data'],
])('gives "%s" the role %s everywhere', (name, role) => {
  expect(
    byName
      .get(name)
      .filter((each) => each.role !== role)
      .map(({ model }) => model),
  ).toEqual([]);
});

it('lists every former name, each with its present one and its model', () => {
  const rows = section('Former names').split('\n');
  const isListed = (...names) => rows.some((row) => names.every((name) => row.includes(`\`${name}\``)));
  const former = [
    ...options.flatMap(({ model, name, aliases = [] }) => aliases.map((alias) => [alias, name, model])),
    ...tauline.models.flatMap(({ formerNames }) => Object.entries(formerNames?.warnings ?? {})),
  ];
  expect(former.filter((names) => !isListed(...names))).toEqual([]);
});

it('emits no former code but as an alias', () => {
  const codes = readFileSync(join(root, 'packages/core/src/codes.ts'), 'utf8');
  const former = [...codes.matchAll(/@deprecated.*\n +'?([\w-]+)/g)].map(([, code]) => code);
  const emitted = new RegExp(`(warn|add)\\(\\s*'(${former.join('|')})'`);
  const sources = readdirSync(join(root, 'packages')).flatMap((name) =>
    readdirSync(join(root, 'packages', name, 'src'), { recursive: true }).map((file) =>
      join(root, 'packages', name, 'src', file),
    ),
  );
  expect(former).toContain('draws-lost');
  expect(sources.filter((file) => file.endsWith('.ts') && emitted.test(readFileSync(file, 'utf8')))).toEqual([]);
});

it('gives conditions and the first places in help only to options that a model has', () => {
  for (const { name: model, conditions = {}, mainOptions = [] } of tauline.models) {
    const own = options.filter((each) => each.model === model).map(({ name }) => name);
    expect(
      [...Object.keys(conditions), ...mainOptions].filter((name) => !own.includes(name)),
      model,
    ).toEqual([]);
  }
});
