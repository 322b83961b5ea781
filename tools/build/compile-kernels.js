// The `kernels` task of the packages in the folders given: compiles their AssemblyScript and embeds each binary in a
// source file, so that bundles need no asset path.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import asc from 'assemblyscript/asc';
import { kernelStamp } from './stamp.js';

const FLAGS = ['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd', '--use', 'abort=', '--importMemory'];

/**
 * @param {string} folder
 * @returns {Promise<void>}
 */
async function compileKernels(folder) {
  const stamp = kernelStamp(folder);
  let binary = '';
  const args = ['assembly/index.ts', '--baseDir', folder, '-o', 'kernels.wasm', ...FLAGS];
  const { error, stderr } = await asc.main(args, {
    writeFile(_name, contents) {
      binary = Buffer.from(contents).toString('base64');
    },
  });
  if (error) throw new Error(`The kernels do not compile:\n${stderr.toString()}`);
  mkdirSync(join(folder, 'src/generated'), { recursive: true });
  writeFileSync(join(folder, 'src/generated/binary.ts'), `export const KERNELS_BASE64: string = '${binary}';\n`);
  writeFileSync(stamp.path, stamp.digest);
}

for (const folder of process.argv.slice(2)) await compileKernels(resolve(folder));
