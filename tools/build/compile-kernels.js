// The `kernels` task of the package in the current folder: compiles its AssemblyScript and embeds the binary in a
// source file, so that bundles need no asset path.
import { mkdirSync, writeFileSync } from 'node:fs';
import asc from 'assemblyscript/asc';
import { kernelStamp } from './stamp.js';

const FLAGS = ['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd', '--use', 'abort=', '--importMemory'];

const stamp = kernelStamp(process.cwd());
let binary = '';
const { error, stderr } = await asc.main(['assembly/index.ts', '-o', 'kernels.wasm', ...FLAGS], {
  writeFile(_name, contents) {
    binary = Buffer.from(contents).toString('base64');
  },
});
if (error) throw new Error(`The kernels do not compile:\n${stderr.toString()}`);
mkdirSync('src/generated', { recursive: true });
writeFileSync('src/generated/binary.ts', `export const KERNELS_BASE64: string = '${binary}';\n`);
writeFileSync(stamp.path, stamp.digest);
