import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { packageFolder } from '../packages.js';

const CONFORMANCE = join(packageFolder('all'), 'test/conformance.test.ts');

/**
 * The test files of a package, with the conformance suite if the package has cases for it.
 * @param {string} name
 * @returns {string[]}
 */
export function testsOf(name) {
  const folder = join(packageFolder(name), 'test');
  const files = existsSync(folder) ? readdirSync(folder, { recursive: true, encoding: 'utf8' }) : [];
  const tests = files.filter((file) => file.endsWith('.test.ts')).map((file) => join(folder, file));
  return files.includes('conformance.ts') ? [...tests, CONFORMANCE] : tests;
}
