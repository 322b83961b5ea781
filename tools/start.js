// `npm start [-- ARGS]`: builds what is needed, then runs the command line; with no arguments, a first fit.
import { join } from 'node:path';
import { buildBundles } from './bootstrap.js';

buildBundles();
if (process.argv.length === 2) {
  const file = join(import.meta.dirname, '../test-data/engel.csv');
  process.argv.push('fit', file, '--formula', 'foodexp ~ income', '--tau', '0.1,0.5,0.9');
} else if (process.env.INIT_CWD) {
  // npm moves to the project's root; the user's paths are relative to where they typed.
  process.chdir(process.env.INIT_CWD);
}
await import(new URL('../packages/cli/bin/tauline.js', import.meta.url).href);
