import { TaulineError, type OptionInfo } from '@tauline/core';
import { Option, type Command } from 'commander';

function flagOf(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

/** `from:to:step`, both ends included. */
function range(text: string): number[] {
  const [from, to, step] = text.split(':').map(Number);
  const count = Math.floor((to - from) / step + 1e-9) + 1;
  if (!(count >= 1 && count <= 100_000))
    throw new TaulineError('bad-option', `"${text}" is no range. Write from:to:step, such as 0.1:0.9:0.1.`);
  return Array.from({ length: count }, (_, k) => Number((from + k * step).toPrecision(12)));
}

function parseItem(text: string, { types, choices }: OptionInfo): unknown {
  if (types.includes('boolean') && (text === 'true' || text === 'false')) return text === 'true';
  const numeric = types.includes('number') || choices.includes(Number(text));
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
  if (!info.list) return parseItem(text, info);
  const items = text
    .split(',')
    .flatMap((item) =>
      info.types.includes('number') && item.includes(':') ? range(item) : parseItem(item.trim(), info),
    );
  return items.length === 1 ? items[0] : items;
}

/** Gives a command a flag for each option that can be typed. */
export function addFlags(command: Command, options: readonly OptionInfo[]): void {
  for (const info of options.filter(({ role }) => role !== 'code')) {
    const choices = info.choices.length > 0 ? ` One of: ${info.choices.join(', ')}.` : '';
    const fallback = info.default === undefined ? '' : ` Default: ${JSON.stringify(info.default)}.`;
    const value = info.types.includes('boolean') ? '[value]' : '<value>';
    command.addOption(
      new Option(`--${flagOf(info.name)} ${value}`, info.description + choices + fallback).argParser((text) =>
        parseValue(text, info),
      ),
    );
  }
}
