import { parseOptionText, type OptionInfo } from '@tauline/core';
import { Option, type Command } from 'commander';

function flagOf(name: string): string {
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

/**
 * Gives a command a flag for each option that can be typed. If the command has that flag already, the option's begins
 * with `--option-`.
 * @returns the values given, filled in as the command line is parsed
 */
export function addFlags(command: Command, options: readonly OptionInfo[], heading: string): Record<string, unknown> {
  const given: Record<string, unknown> = {};
  for (const info of options.filter(({ role }) => role !== 'code')) {
    const taken = command.options.some(({ long }) => long === `--${flagOf(info.name)}`);
    const flag = `--${taken ? 'option-' : ''}${flagOf(info.name)}`;
    const option = new Option(`${flag} ${placeholder(info)}`, flagHelp(info)).helpGroup(heading);
    // An option named `noIntercept` is no negation of another.
    option.negate = false;
    command.addOption(option).on(`option:${option.name()}`, (text: string | null) => {
      const [earlier, value] = [given[info.name], text === null ? true : parseOptionText(text, info)];
      given[info.name] = info.list && earlier !== undefined ? [earlier, value].flat() : value;
    });
  }
  return given;
}
