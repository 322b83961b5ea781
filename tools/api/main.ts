// `npm run api` writes the listings of what users may rely on; `npm run api -- --check` fails if they are out of date.
// A line that changes or goes is a promise to users, broken unless the old form keeps working.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tauline } from '@tauline/all';
import { describeOptions, type OptionInfo } from '@tauline/core';
import { listExports, root } from './exports';

function optionLine({ name, required, types, choices, list, default: fallback }: OptionInfo): string {
  const kinds = [...types.filter((type) => type !== 'choice'), ...choices.map((choice) => JSON.stringify(choice))];
  const value = fallback === undefined ? '' : ` = ${JSON.stringify(fallback)}`;
  return `${name}${required ? '' : '?'}: ${kinds.join(' | ')}${list ? ', or a list' : ''}${value}`;
}

function listOptions(): string[] {
  const { models, simulations, solvers } = tauline.untyped;
  return [
    ...models.flatMap(({ name, predictOptions }) => [
      `# model ${name}`,
      ...tauline.describe('model', name).map(optionLine),
      ...describeOptions(predictOptions ?? {}).map((info) => `predict ${optionLine(info)}`),
      '',
    ]),
    ...simulations.flatMap(({ name }) => [
      `# simulation ${name}`,
      ...tauline.describe('simulation', name).map(optionLine),
      '',
    ]),
    '# solvers',
    ...solvers.map(({ name }) => name),
    '',
  ];
}

/** The commands' own flags. Those of a model follow from its options. */
function listFlags(): string[] {
  const help = (...words: string[]): string =>
    execFileSync(process.execPath, [join(root, 'packages/cli/bin/tauline.js'), ...words, '--help'], {
      encoding: 'utf8',
    });
  const commands = [
    ...help()
      .split('Commands:')[1]
      .split('\n\n')[0]
      .matchAll(/^ {2}(\w+)/gm),
  ].map(([, name]) => name);
  return commands
    .filter((name) => name !== 'help')
    .flatMap((name) => [
      `# tauline ${name}`,
      ...(help(name)
        .split('Options of the')[0]
        .match(/(?<=^ {2})--[\w-]+/gm) ?? []),
      '',
    ]);
}

for (const [name, list] of Object.entries({ exports: listExports, options: listOptions, flags: listFlags })) {
  const [path, lines] = [join(root, 'api', `${name}.txt`), list()];
  const listed = existsSync(path) ? readFileSync(path, 'utf8') : '';
  if (!process.argv.includes('--check')) writeFileSync(path, lines.join('\n'));
  else if (listed !== lines.join('\n')) {
    const earlier = listed.split('\n');
    for (const line of earlier.filter((each) => !lines.includes(each))) console.error(`- ${line}`);
    for (const line of lines.filter((each) => !earlier.includes(each))) console.error(`+ ${line}`);
    console.error(`api/${name}.txt is out of date. If the change breaks no released program, run "npm run api".`);
    process.exitCode = 1;
  }
}
