// Compares a listing with that of the release.
import { declaredName, parseListing, placeOf, type Entry } from './listing';
import { keepsOption, parseOptionLine } from './option-line';
import { exportName, isRequiredMember, keepsExport } from './signatures';

export type ListingName = 'exports' | 'options' | 'flags' | 'codes';

/** A change that keeps released programs working, although the comparison cannot tell. */
export interface CompatibleChange {
  readonly where: string;
  /** The released line. Without it, the change is a new member or option that is required. */
  readonly released?: string;
  /** The line in its place, to which the promise passes. Without it, the line has left the listing but still works. */
  readonly now?: string;
  readonly reason: string;
}

export interface Review {
  /** The interfaces whose values only Tauline makes, so that they may gain members of any kind; each with the reason. */
  readonly madeByTauline: Readonly<Record<string, string>>;
  readonly changes: readonly CompatibleChange[];
}

export interface Comparison {
  readonly additions: string[];
  readonly breaks: string[];
  /** The reviewed changes that were needed. */
  readonly reviewed: CompatibleChange[];
}

interface Rules {
  /** The names to which a line answers, its own first. */
  namesOf(entry: Entry): readonly string[];
  keeps(old: Entry, now: Entry): boolean;
  /** Whether a released program would have to supply this new line. */
  isDemanded(entry: Entry): boolean;
}

function exportRules(released: readonly Entry[], review: Review): Rules {
  const interfaces = released
    .filter(({ owner, text }) => !owner && text.startsWith('interface '))
    .map(({ section, text }) => `${section} ${declaredName(text)}`);
  const isImplemented = (entry: Entry): boolean =>
    interfaces.includes(placeOf(entry)) && !(placeOf(entry) in review.madeByTauline);
  return {
    namesOf: (entry) => [exportName(entry)],
    keeps: (old, now) => keepsExport(old, now, isImplemented(old)),
    isDemanded: (entry) => isImplemented(entry) && isRequiredMember(entry),
  };
}

function optionRules(released: readonly Entry[]): Rules {
  const sections = new Set(released.map(({ section }) => section));
  return {
    namesOf: ({ text }) => parseOptionLine(text)?.names ?? [text],
    keeps: (old, now) => keepsOption(old.text, now.text),
    isDemanded: ({ section, text }) => sections.has(section) && parseOptionLine(text)?.required === true,
  };
}

function rulesFor(name: ListingName, released: readonly Entry[], review: Review): Rules {
  if (name === 'exports') return exportRules(released, review);
  if (name === 'options') return optionRules(released);
  return { namesOf: ({ text }) => [text], keeps: () => false, isDemanded: () => false };
}

function byPlace(entries: readonly Entry[]): (entry: Entry) => Entry[] {
  const places = new Map<string, Entry[]>();
  for (const entry of entries) places.set(placeOf(entry), [...(places.get(placeOf(entry)) ?? []), entry]);
  return (entry) => places.get(placeOf(entry)) ?? [];
}

export function compare(name: ListingName, releasedText: string, currentText: string, review: Review): Comparison {
  const released = parseListing(releasedText);
  const current = parseListing(currentText);
  const rules = rulesFor(name, released, review);
  const releasedBeside = byPlace(released);
  const currentBeside = byPlace(current);
  const answersTo = (now: Entry, old: Entry): boolean => rules.namesOf(now).includes(rules.namesOf(old)[0]);
  const successors = (old: Entry): Entry[] => currentBeside(old).filter((now) => answersTo(now, old));
  const isKept = (old: Entry): boolean => successors(old).some((now) => now.text === old.text || rules.keeps(old, now));
  const changesAt = (entry: Entry): CompatibleChange[] =>
    review.changes.filter(({ where }) => where === placeOf(entry));
  const result: Comparison = { additions: [], breaks: [], reviewed: [] };

  for (const old of released.filter((entry) => !isKept(entry))) {
    const change = changesAt(old).find((each) => each.released === old.text);
    if (change && (change.now === undefined || isKept({ ...old, text: change.now }))) {
      result.reviewed.push(change);
      continue;
    }
    const fates = successors(old).map(({ text }) => `\n    is now ${text}`);
    result.breaks.push(`${placeOf(old)}: ${old.text}${fates.join('') || '\n    is gone'}`);
  }

  for (const now of current) {
    const predecessors = releasedBeside(now).filter((old) => answersTo(now, old));
    if (predecessors.some(({ text }) => text === now.text)) continue;
    const line = `${placeOf(now)}: ${now.text}`;
    if (predecessors.length === 0 && rules.isDemanded(now)) {
      const change = changesAt(now).find((each) => each.now === now.text);
      if (change) result.reviewed.push(change);
      else {
        result.breaks.push(`${line}\n    is new and required`);
        continue;
      }
    }
    if (predecessors.every(isKept)) result.additions.push(line);
  }
  return result;
}
