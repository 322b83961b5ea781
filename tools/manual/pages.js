// The Markdown pages that users read.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { packageNames, root } from '../packages.js';

/**
 * The manual's pages, as paths from the root of the repository.
 * @returns {string[]}
 */
export function manualPages() {
  const names = readdirSync(join(root, 'docs'), { recursive: true, encoding: 'utf8' });
  return names
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name.replaceAll('\\', '/')}`)
    .sort();
}

/**
 * Those, and the READMEs.
 * @returns {string[]}
 */
export function allPages() {
  return [
    'README.md',
    'CONTRIBUTING.md',
    ...manualPages(),
    ...packageNames().map((name) => `packages/${name}/README.md`),
  ];
}
