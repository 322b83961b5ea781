// The pages of the manual that are written from the code: each model's options, and the codes of warnings and errors.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { tauline } from '@tauline/all';
import type { OptionInfo } from '@tauline/core';
import { root } from '../packages.js';

export const OPTIONS_FOLDER = 'docs/reference/options';

const runtime = tauline.untyped;
const NOTE = '<!-- `npm run manual` writes this page. -->';
/** The runtime adds these to every model. */
const SHARED = ['by', 'subset', 'badRows', 'seed', 'signal', 'onProgress', 'executor'];
const TYPE_WORDS = { number: 'a number', string: 'text', boolean: 'true or false', object: 'an object', choice: '' };
const ROLE_WORDS: Readonly<Record<string, string>> = {
  column: 'a column',
  formula: 'a formula',
  data: 'a table',
  fit: 'a fit',
  code: 'only in code',
};

function table(headings: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return ['<!-- prettier-ignore -->', ...[headings, headings.map(() => '---'), ...rows].map(line)].join('\n');
}

/** A description, in which nothing is taken for markup. */
function plain(text: string): string {
  return text.replace(/[*_<[~]/g, '\\$&');
}

function valuesOf({ role = 'levels', types, choices, list, bare }: OptionInfo): string {
  const kinds = ROLE_WORDS[role] ? [ROLE_WORDS[role]] : types.map((type) => TYPE_WORDS[type]).filter(Boolean);
  const one = [...choices.map((choice) => `\`${choice}\``), ...kinds].join(', ');
  if (!list) return one;
  return bare ? `${one}, or a list` : `a list, each ${one}`;
}

function defaultOf(info: OptionInfo): string {
  if (info.required) return 'required';
  return info.default === undefined ? '' : `\`${JSON.stringify(info.default).replaceAll(',', ', ')}\``;
}

function optionSection(title: string, infos: readonly OptionInfo[]): string[] {
  const rows = infos.map((info) => {
    const former = info.aliases ? ` It is also called ${info.aliases.map((name) => `\`${name}\``).join(' or ')}.` : '';
    return [`\`${info.name}\``, valuesOf(info), defaultOf(info), plain(info.description) + former];
  });
  return rows.length > 0 ? [`## ${title}`, table(['Option', 'Values', 'Default', 'Meaning'], rows)] : [];
}

function ownOptions(kind: 'model' | 'simulation', name: string): OptionInfo[] {
  return runtime.describe(kind, name).filter((info) => !SHARED.includes(info.name));
}

function pageOf(parts: readonly string[]): string {
  return `${[parts[0], NOTE, ...parts.slice(1)].join('\n\n')}\n`;
}

function modelPage(name: string): string {
  const { description, predictOptions = {} } = runtime.model(name);
  const options = ownOptions('model', name);
  return pageOf([
    `# The model ${name}`,
    `${plain(description)} It also takes [the options of every model](../options.md#every-model).`,
    ...optionSection(
      'Main options',
      options.filter(({ main }) => main),
    ),
    ...optionSection(
      'Other options',
      options.filter(({ main }) => !main),
    ),
    ...optionSection(
      'Options of its predictions',
      runtime.describe('prediction', name).filter((info) => info.name in predictOptions),
    ),
  ]);
}

function indexPage(): string {
  const listed = (items: readonly { name: string; description: string }[], prefix: string): string =>
    table(
      ['Name', 'What it does'],
      items.map(({ name, description }) => [`[\`${name}\`](options/${prefix}${name}.md)`, plain(description)]),
    );
  return pageOf([
    '# Models and their options',
    'An option such as `maxIterations` is the flag `--max-iterations` of the command. `tauline models NAME` prints the same tables.',
    '## Models',
    listed(runtime.models, ''),
    '## Simulations',
    listed(runtime.simulations, 'simulate-'),
    ...optionSection(
      'Every model',
      runtime.describe('model', 'linear').filter(({ name }) => SHARED.includes(name)),
    ),
    ...optionSection('Every prediction', runtime.describe('prediction', 'smoothed')),
  ]);
}

function codesPage(): string {
  const source = readFileSync(join(root, 'packages/core/src/codes.ts'), 'utf8');
  const codesIn = (name: string): string => {
    const [body] = source.slice(source.indexOf(`export interface ${name}`)).split('\n}');
    const rows = Array.from(body.matchAll(/\/\*\* (.*) \*\/\n {2}'?([\w-]+)'?: true/g), ([, meaning, code]) => [
      `\`${code}\``,
      meaning.replace('@deprecated', 'A former code.'),
    ]);
    return table(['Code', 'Meaning'], rows);
  };
  return pageOf([
    '# Warning and error codes',
    'A program can rely on a code, which stays the same in later releases. The message beside it names the cause and the cure, and its wording may change.',
    '## Warnings',
    'A result with warnings stands, and lists them in `warnings`. A warning may also carry the code of an error, when only a part of the work was given up.',
    codesIn('WarningCodes'),
    '## Errors',
    'A refusal or a failure is a `TaulineError` with one of these as its `code`.',
    codesIn('ErrorCodes'),
  ]);
}

/** The pages, by their paths. */
export function referencePages(): Map<string, string> {
  const simulations = runtime.simulations.map(({ name, description }): [string, string] => [
    `${OPTIONS_FOLDER}/simulate-${name}.md`,
    pageOf([
      `# The simulation ${name}`,
      plain(description),
      ...optionSection('Options', ownOptions('simulation', name)),
    ]),
  ]);
  return new Map([
    ['docs/reference/codes.md', codesPage()],
    [`${OPTIONS_FOLDER}.md`, indexPage()],
    ...runtime.models.map(({ name }): [string, string] => [`${OPTIONS_FOLDER}/${name}.md`, modelPage(name)]),
    ...simulations,
  ]);
}
