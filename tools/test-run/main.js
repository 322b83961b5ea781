// `npm test [-- PACKAGE… ARGS]` and `npm run test:watch`. A package's name stands for its tests and its conformance
// cases; any other argument goes to vitest.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { prepareSources } from '../bootstrap.js';
import { packageNames, root } from '../packages.js';
import { testsOf } from './select.js';

prepareSources();
const [mode, ...words] = process.argv.slice(2);
// After the first flag, a word may be its value.
const firstFlag = words.findIndex((word) => word.startsWith('-'));
const filters = firstFlag < 0 ? words : words.slice(0, firstFlag);
const packages = filters.filter((word) => packageNames().includes(word));
const paths = filters.flatMap((word) => (packages.includes(word) ? testsOf(word) : word));
if (filters.length > 0 && paths.length === 0) {
  console.error(
    `There are no tests in ${packages.join(' or ')}. Run "npm test" for those of the packages that use it.`,
  );
  process.exit(1);
}
const env = packages.length > 0 ? { ...process.env, PACKAGE: packages.join(',') } : process.env;
const args = [join(root, 'node_modules/vitest/vitest.mjs'), mode, ...paths, ...words.slice(filters.length)];
process.exitCode = spawnSync(process.execPath, args, { cwd: root, env, stdio: 'inherit' }).status ?? 1;
