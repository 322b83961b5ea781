import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import asc from 'assemblyscript/asc';

/**
 * Compiles the AssemblyScript kernels and embeds them in a source file, so that bundles need no asset path.
 * @param {string} folder a package with an `assembly` folder
 * @returns {Promise<void>}
 */
export async function compileKernels(folder) {
  let binary = '';
  const flags = ['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd', '--use', 'abort=', '--importMemory'];
  const { error, stderr } = await asc.main(['assembly/index.ts', '--baseDir', folder, '-o', 'kernels.wasm', ...flags], {
    writeFile: (_name, contents) => void (binary = Buffer.from(contents).toString('base64')),
  });
  if (error) throw new Error(`The kernels do not compile:\n${stderr.toString()}`);
  mkdirSync(join(folder, 'src/generated'), { recursive: true });
  writeFileSync(join(folder, 'src/generated/binary.ts'), `export const KERNELS_BASE64: string = '${binary}';\n`);
}
