// npm runs this after an install in the checkout, and before it packs the repository for `npm install git+…`.
// Only the second needs type declarations, which are slow to build.
import { execSync } from 'node:child_process';
import { dirname, relative } from 'node:path';
import { bootstrap } from './bootstrap.js';

const root = dirname(import.meta.dirname);
const inCheckout = !relative(root, process.env.INIT_CWD ?? root).startsWith('..');
await bootstrap();
if (!inCheckout || process.env.npm_command === 'pack')
  execSync('npm run build', { cwd: root, stdio: ['ignore', 2, 2] });
