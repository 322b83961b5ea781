import { readFileSync } from 'node:fs';
import { buildBundles, prepareSources } from '../bootstrap.js';

/**
 * Tests import the sources. A test file that starts a process runs the packages as they ship, and so needs the bundles.
 * @param {string[]} files
 * @returns {void}
 */
function prepareFor(files) {
  if (files.some((file) => readFileSync(file, 'utf8').includes('node:child_process'))) buildBundles();
  else prepareSources();
}

/**
 * @param {import('vitest/node').TestProject} project
 * @returns {void}
 */
export function setup(project) {
  prepareFor(project.vitest.state.getPaths());
  project.onTestsRerun((tests) => prepareFor(tests.map(({ moduleId }) => moduleId)));
}
