// npm runs this after an install in the checkout, and before it packs the repository for `npm install git+…`.
// Only the second needs type declarations.
import { relative } from 'node:path';
import { buildAll, buildBundles } from './bootstrap.js';
import { root } from './packages.js';

const inCheckout = !relative(root, process.env.INIT_CWD ?? root).startsWith('..');
if (inCheckout && process.env.npm_command !== 'pack') buildBundles();
else buildAll();
