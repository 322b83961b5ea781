// npm runs this after an install in the checkout, and before it packs the repository. Only packing needs type declarations.
// For `npm install git+…` it does both, in a clone of its own.
import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { buildAll, buildBundles } from './bootstrap.js';
import { buildOnce } from './build/once.js';
import { writeSubpaths } from './build/subpaths.js';
import { packageFolder, root } from './packages.js';

const inCheckout = !relative(root, process.env.INIT_CWD ?? root).startsWith('..');
const isPacking = !inCheckout || process.env.npm_command === 'pack';
const isFreshlyInstalled =
  existsSync(join(root, 'node_modules/tsup')) && !existsSync(join(packageFolder('core'), 'dist'));
// npm sets this for the install in its clone. Without it the result is the same, but slower.
const packingFollows = process.env._PACOTE_NO_PREPARE_ !== undefined;

if (isPacking) writeSubpaths();
if (isPacking && isFreshlyInstalled) await buildOnce();
else if (isPacking) buildAll();
else if (!packingFollows) buildBundles();
