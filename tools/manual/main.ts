// `npm run manual [-- PAGE…]` runs the examples, and rewrites their outputs and pictures and the reference pages.
// With `--check` it writes nothing, and fails if any of those is out of date.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import { root } from '../packages.js';
import { runPage } from './examples';
import { allPages } from './pages.js';
import { OPTIONS_FOLDER, referencePages } from './reference';

const GENERATED_FOLDERS = ['docs/pictures', OPTIONS_FOLDER];

const checking = process.argv.includes('--check');
const asked = process.argv.slice(2).filter((word) => word !== '--check');
const wanted = asked.length > 0 ? new Map<string, string>() : referencePages();
const faults: string[] = [];

async function runPages(queue: string[]): Promise<void> {
  for (let page = queue.shift(); page !== undefined; page = queue.shift()) {
    try {
      for (const [path, text] of await runPage(page)) {
        if ((wanted.get(path) ?? text) !== text) faults.push(`${page}: another page draws "${path}" differently.`);
        wanted.set(path, text);
      }
    } catch (error) {
      faults.push(`${page}: ${(error as Error).message}`);
    }
  }
}

/** Versions of Node pad what `console.table` prints differently. */
function withoutPadding(text: string): string {
  return text.replace(/ +/g, ' ');
}

function bringUpToDate(path: string, text: string): void {
  const file = join(root, path);
  if (existsSync(file) && withoutPadding(readFileSync(file, 'utf8')) === withoutPadding(text)) return;
  if (checking) return void faults.push(`${path} is out of date. Run "npm run manual".`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, text);
  console.log(`Wrote ${path}`);
}

function removeLeftovers(folder: string): void {
  const paths = existsSync(join(root, folder))
    ? readdirSync(join(root, folder)).map((name) => `${folder}/${name}`)
    : [];
  for (const path of paths.filter((each) => !wanted.has(each))) {
    if (checking) faults.push(`${path} is no longer in use. Run "npm run manual".`);
    else rmSync(join(root, path));
  }
}

const queue =
  asked.length > 0 ? [...asked] : allPages().filter((page) => !wanted.has(page) && !page.startsWith(OPTIONS_FOLDER));
await Promise.all(Array.from({ length: availableParallelism() }, () => runPages(queue)));
if (asked.length === 0 && faults.length === 0) GENERATED_FOLDERS.forEach(removeLeftovers);
for (const [path, text] of wanted) bringUpToDate(path, text);
for (const fault of faults) console.error(fault);
process.exitCode = faults.length > 0 ? 1 : 0;
