import { parseOptionText, type OptionInfo } from '@tauline/core';
import { Option, type Command } from 'commander';

export function flagOf(name: string): string {
  return name.replace(/\B[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

function placeholder({ role, types, list }: OptionInfo): string {
  if (types.includes('boolean')) return types.length === 1 ? '[true|false]' : '[value]';
  if (role === 'data' || role === 'fit') return '<file>';
  const byType = { number: 'number', string: 'text', choice: 'choice', object: 'json', boolean: 'value' };
  const word = role ?? (types.length === 1 ? byType[types[0]] : 'value');
  return list && role !== 'levels' ? `<${word},…>` : `<${word}>`;
}

function flagHelp(info: OptionInfo): string {
  const choices = info.choices.length > 0 ? ` Choices: ${info.choices.join(', ')}.` : '';
  const fallback = info.default === undefined ? '' : ` Default: ${JSON.stringify(info.default)}.`;
  return info.description + choices + fallback + (info.required ? ' Required.' : '');
}

function addFlag(command: Command, name: string, info: OptionInfo, given: Record<string, unknown>): Option {
  const taken = command.options.some(({ long }) => long === `--${flagOf(name)}`);
  const option = new Option(`--${taken ? 'option-' : ''}${flagOf(name)} ${placeholder(info)}`, flagHelp(info));
  // An option named `noIntercept` is no negation of another.
  option.negate = false;
  command.addOption(option).on(`option:${option.name()}`, (text: string | null) => {
    const earlier = given[info.name];
    const value = text === null ? true : parseOptionText(text, info);
    given[info.name] = info.list && earlier !== undefined ? [earlier, value].flat() : value;
  });
  return option;
}

/**
 * Gives a command a flag for each option that can be typed. If the command has that flag already, the option's begins
 * with `--option-`. Help lists the main options ahead of everything else, and former names not at all.
 * @param subject completes a heading, such as `options of the model linear`
 * @returns the values given, filled in as the command line is parsed
 */
export function addFlags(command: Command, options: readonly OptionInfo[], subject: string): Record<string, unknown> {
  const given: Record<string, unknown> = {};
  const typed = options.filter(({ role }) => role !== 'code');
  const mainHeading = `Main ${subject}:`;
  const otherHeading = typed.some(({ main }) => main)
    ? `Other ${subject}:`
    : `${subject[0].toUpperCase()}${subject.slice(1)}:`;
  for (const info of typed) {
    addFlag(command, info.name, info, given).helpGroup(info.main ? mainHeading : otherHeading);
    for (const alias of info.aliases ?? []) addFlag(command, alias, info, given).hideHelp();
  }
  const isMain = ({ helpGroupHeading }: Option): number => Number(helpGroupHeading === mainHeading);
  (command.options as Option[]).sort((a, b) => isMain(b) - isMain(a));
  return given;
}
