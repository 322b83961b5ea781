// `npm run api` writes the listings of what users may rely on. With `-- --check` it writes nothing: it prints what has
// been added since the release, and fails if a released line is gone or changed, or if a listing is out of date.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../packages.js';
import { tierFaults } from './check-tiers';
import { listCodes } from './codes';
import { compare, type ListingName, type Review } from './compare';
import { listExports } from './exports';
import { listFlags } from './flags';
import { listOptions } from './options';

const REVIEW_FILE = 'api/reviewed/compatible.json';

function read(path: string): string {
  return readFileSync(join(root, path), 'utf8');
}

/** Prints the additions, and returns the faults. */
function compareWithRelease(listings: ReadonlyMap<ListingName, string>): string[] {
  const review: Review = JSON.parse(read(REVIEW_FILE));
  const unused = new Set(review.changes);
  const faults: string[] = [];
  for (const [name, text] of listings) {
    const { additions, breaks, reviewed } = compare(name, read(`api/released/${name}.txt`), text, review);
    console.log(`Additions to the ${name} since the release: ${additions.length}`);
    for (const line of additions) console.log(`+ ${line}`);
    for (const change of reviewed) unused.delete(change);
    faults.push(...breaks.map((line) => `- ${line}`));
  }
  if (faults.length > 0)
    faults.push(`These may break released programs. Restore each, or say in ${REVIEW_FILE} why it breaks none.`);
  for (const { where, released, now } of unused)
    faults.push(`${REVIEW_FILE} has an entry that applies to nothing: ${where}: ${released ?? now}`);
  return faults;
}

function staleListings(listings: ReadonlyMap<ListingName, string>): string[] {
  return [...listings]
    .filter(([name, text]) => !existsSync(join(root, `api/${name}.txt`)) || read(`api/${name}.txt`) !== text)
    .map(([name]) => `api/${name}.txt is out of date. Run "npm run api".`);
}

const exportsListing = listExports().join('\n');
const listings = new Map<ListingName, string>([
  ['exports', exportsListing],
  ['options', listOptions().join('\n')],
  ['flags', listFlags().join('\n')],
  ['codes', listCodes().join('\n')],
]);

if (process.argv.includes('--check')) {
  const faults = [...compareWithRelease(listings), ...tierFaults(exportsListing), ...staleListings(listings)];
  for (const fault of faults) console.error(fault);
  if (faults.length > 0) process.exitCode = 1;
} else {
  for (const [name, text] of listings) writeFileSync(join(root, `api/${name}.txt`), text);
}
