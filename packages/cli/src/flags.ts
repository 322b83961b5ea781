import { TaulineError, type OptionInfo } from '@tauline/core';
import { Option, type Command } from 'commander';

function flagOf(name: string): string {
  return name.replace(/\B[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** `from:to:step`, both ends included. */
function range(text: string): number[] {
  const [from, to, step = 1, extra] = text.split(':').map((part) => (part.trim() === '' ? NaN : Number(part)));
  const count = Math.floor((to - from) / step + 1e-9) + 1;
  if (!(count >= 1 && count <= 100_000) || extra !== undefined || (count === 1 && from !== to))
    throw new TaulineError('bad-option', `"${text}" is no range. Write from:to:step, such as 0.1:0.9:0.1.`);
  return Array.from({ length: count }, (_, k) => Number((from + k * step).toPrecision(12)));
}

function parseItem(text: string, { types, choices }: OptionInfo): unknown {
  if (choices.includes(text)) return text;
  const takesAnything = types.includes('object') && !types.includes('string');
  const logical = takesAnything || types.includes('boolean') || choices.some((choice) => typeof choice === 'boolean');
  if (logical && /^(true|false)$/i.test(text)) return /^t/i.test(text);
  const numeric = takesAnything || types.includes('number') || choices.includes(Number(text));
  if (numeric && /^-?inf$/i.test(text)) return text[0] === '-' ? -Infinity : Infinity;
  return numeric && text.trim() !== '' && !Number.isNaN(Number(text)) ? Number(text) : text;
}

function parseValue(text: string, info: OptionInfo): unknown {
  if (info.role !== 'formula' && /^\s*[[{]/.test(text)) {
    try {
      return JSON.parse(text);
    } catch {
      throw new TaulineError('bad-option', `The value of --${flagOf(info.name)} is not valid JSON.`);
    }
  }
  if (!info.list || info.role === 'formula') return parseItem(text, info);
  const isRange = (item: string): boolean => info.types.includes('number') && /^[\d.\s-][\d.e\s-]*:/.test(item);
  const items = text.split(',').flatMap((item) => (isRange(item) ? range(item) : parseItem(item.trim(), info)));
  return items.length === 1 && info.bare ? items[0] : items;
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
      const [earlier, value] = [given[info.name], text === null ? true : parseValue(text, info)];
      given[info.name] = info.list && earlier !== undefined ? [earlier, value].flat() : value;
    });
  }
  return given;
}
