import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { manualPages } from '../manual/pages.js';
import { root } from '../packages.js';
import { declaredName, parseListing } from './listing';
import { isPlumbing, plumbing, PLUMBING_FILE } from './tiers.js';

function unknownNames(exportsListing: string): string[] {
  const entries = parseListing(exportsListing).filter(({ owner }) => !owner);
  return Object.entries(plumbing).flatMap(([specifier, { names }]) => {
    const exported = entries.filter(({ section }) => section === specifier).map(({ text }) => declaredName(text));
    const unknown = names === 'all' ? [] : names.filter((name) => !exported.includes(name));
    return unknown.map((name) => `${PLUMBING_FILE} names ${name}, which ${specifier} does not export.`);
  });
}

function plumbingInManual(): string[] {
  return ['README.md', ...manualPages()].flatMap((page) => {
    const imports = readFileSync(join(root, page), 'utf8').matchAll(/import (?:type )?\{([^}]*)\} from '([^']*)'/g);
    return [...imports].flatMap(([, names, specifier]) =>
      (names.match(/[\w$]+/g) ?? [])
        .filter((name) => isPlumbing(specifier, name))
        .map((name) => `${page} imports ${name} from ${specifier}. Take it out of ${PLUMBING_FILE}.`),
    );
  });
}

/** What is wrong with the list of plumbing: it must name real exports, and none that the manual's examples use. */
export function tierFaults(exportsListing: string): string[] {
  return [...unknownNames(exportsListing), ...plumbingInManual()];
}
