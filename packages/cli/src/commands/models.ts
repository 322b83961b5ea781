import { suggest, TaulineError, type OptionInfo, type Runtime } from '@tauline/core';
import { Command } from 'commander';
import { addFlags } from '../flags';
import type { Invocation } from '../invocation';
import { print, styled } from '../terminal';

interface Entry {
  readonly kind: 'model' | 'simulation';
  readonly name: string;
  readonly description: string;
  readonly options: readonly OptionInfo[];
  readonly predictOptions: readonly OptionInfo[];
}

function entriesOf(runtime: Runtime): Entry[] {
  const entry = (kind: Entry['kind'], name: string, description: string): Entry => ({
    kind,
    name,
    description,
    options: runtime.describe(kind, name).filter(({ role }) => role !== 'code'),
    predictOptions: (kind === 'model' ? runtime.describe('prediction', name) : []).filter(
      ({ role }) => role !== 'code',
    ),
  });
  return [
    ...runtime.models.map(({ name, description }) => entry('model', name, description)),
    ...runtime.simulations.map(({ name, description }) => entry('simulation', name, description)),
  ];
}

/** Names beside their descriptions, laid out as in `--help`. */
function listText(title: string, items: readonly (readonly [name: string, description: string])[]): string[] {
  if (items.length === 0) return [];
  const help = new Command().createHelp();
  help.helpWidth = process.stdout.columns ?? 100;
  const width = Math.max(...items.map(([name]) => name.length));
  return [[styled(title, 'bold'), ...items.map(([name, text]) => help.formatItem(name, width, text, help))].join('\n')];
}

function flagsText(title: string, infos: readonly OptionInfo[]): string[] {
  const command = new Command();
  addFlags(command, infos, title);
  const shown = command.options.filter(({ hidden }) => !hidden);
  return listText(
    title,
    shown.map(({ flags, description }) => [flags, description]),
  );
}

function entryText({ kind, name, description, options, predictOptions }: Entry): string[] {
  const usage = kind === 'model' ? `tauline fit FILE --model ${name}` : `tauline simulate ${name}`;
  return [
    `${name}: ${description}`,
    ...flagsText(
      `${usage}:`,
      options.filter(({ main }) => main),
    ),
    ...flagsText(
      options.some(({ main }) => main) ? 'Other options:' : `${usage}:`,
      options.filter(({ main }) => !main),
    ),
    ...flagsText('tauline predict FIT FILE:', predictOptions),
  ];
}

function overviewText(entries: readonly Entry[]): string[] {
  const list = (title: string, wanted: Entry['kind']): string[] =>
    listText(
      title,
      entries.filter(({ kind }) => kind === wanted).map(({ name, description }) => [name, description]),
    );
  return [
    ...list('Models:', 'model'),
    ...list('Simulations:', 'simulation'),
    'For the options of one: tauline models NAME',
  ];
}

export function modelsCommand(program: Command, { runtime }: Invocation): void {
  program
    .command('models')
    .description('List the models and simulations, or the options of one.')
    .argument('[name]', 'A model or simulation.')
    .option('--json', 'Print the list as JSON.')
    .option('--plugin <package>', 'A package or file that exports a plugin. It may be repeated.')
    .action(async (name: string | undefined, { json }: { json?: boolean }) => {
      const all = entriesOf(runtime);
      const entries = all.filter((entry) => name === undefined || entry.name === name);
      if (name !== undefined && entries.length === 0) {
        const advice = suggest(
          name,
          all.map((entry) => entry.name),
        );
        throw new TaulineError('unknown-model', `There is no model or simulation "${name}". ${advice}`);
      }
      const parts = name === undefined ? overviewText(entries) : entries.flatMap(entryText);
      await print(`${json ? JSON.stringify(entries) : parts.join('\n\n')}\n`);
    });
}
