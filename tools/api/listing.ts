// A listing is text: sections headed `# title`, a line for each item, and an indented line for each member of an item.

/** One line of a listing. */
export interface Entry {
  readonly section: string;
  /** The name of the class, interface or object of which this is a member. */
  readonly owner?: string;
  readonly text: string;
}

/** What follows this on a line is a remark, and no promise. */
export const REMARK = '  // ';

/** The name that a line of the exports declares, as in `interface Name<T>`. */
export function declaredName(text: string): string {
  return /^\w+ ([\w$]+)/.exec(text)?.[1] ?? text;
}

export function parseListing(listing: string): Entry[] {
  const entries: Entry[] = [];
  let section = '';
  let item = '';
  for (const line of listing.split(/\r?\n/)) {
    const text = line.split(REMARK)[0].trim();
    if (text === '') continue;
    if (line.startsWith('# ')) section = text.slice(2);
    else if (line.startsWith(' ')) entries.push({ section, owner: declaredName(item), text });
    else {
      item = text;
      entries.push({ section, text });
    }
  }
  return entries;
}

/** Where an entry stands, such as `@tauline/core Fit` or `model linear`. */
export function placeOf({ section, owner }: Entry): string {
  return owner ? `${section} ${owner}` : section;
}
