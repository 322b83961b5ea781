// Which options have an effect, by the model's own conditions.
import type { Condition, OptionInfo } from '@tauline/core';
import { describeCondition, holds } from '@tauline/core/internal';
import type { Entries, Method } from '../jobs';
import { isGiven, parseSetting } from './settings';
import { labelOf } from './words';

/** `open` is for an option that hangs on a choice which the model will make from the data. */
export type Standing = 'applies' | 'open' | 'idle';

function valueInForce(info: OptionInfo, entries: Entries): unknown {
  if (!isGiven(info.name, entries[info.name])) return info.default;
  try {
    return parseSetting(info, entries[info.name]).value;
  } catch {
    return entries[info.name];
  }
}

function standingUnder(condition: Condition, { options }: Method, entries: Entries): Standing {
  const parts = Object.entries(condition).map(([name, wanted]): Standing => {
    const info = options.find((each) => each.name === name);
    if (!info) return 'open';
    const value = valueInForce(info, entries);
    if (holds(wanted, value)) return 'applies';
    return typeof wanted !== 'boolean' && (value === undefined || value === 'auto') ? 'open' : 'idle';
  });
  if (parts.includes('idle')) return 'idle';
  return parts.includes('open') ? 'open' : 'applies';
}

function conditionsOf({ conditions }: Method, name: string): Condition[] {
  return [conditions?.[name] ?? []].flat();
}

export function standingOf(name: string, method: Method, entries: Entries): Standing {
  const standings = conditionsOf(method, name).map((condition) => standingUnder(condition, method, entries));
  if (standings.length === 0 || standings.includes('applies')) return 'applies';
  return standings.includes('open') ? 'open' : 'idle';
}

/**
 * An option that holds a value is never hidden. Of the open ones, the main options and the columns are shown, since a
 * model makes its choice in the light of those.
 */
export function isShown({ name, main, role }: OptionInfo, method: Method, entries: Entries): boolean {
  const standing = standingOf(name, method, entries);
  if (standing === 'applies' || isGiven(name, entries[name])) return true;
  return standing === 'open' && (main === true || role === 'column');
}

/** What an option needs, in the labels of the form. */
export function needsOf(name: string, method: Method): string {
  const inLabels = (condition: Condition): Condition =>
    Object.fromEntries(Object.entries(condition).map(([other, wanted]) => [labelOf(other), wanted]));
  return conditionsOf(method, name).map(inLabels).map(describeCondition).join(', or ');
}
