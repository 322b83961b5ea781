// `npm run check:install [-- tarballs | git]` installs Tauline as users do, outside the checkout, and tries it there.
// The tarballs are packed from the working tree; the git installation takes the last commit.
import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import ts from 'typescript';
import { entryPoints, root } from '../packages.js';
import { checkOutsidePlugin } from './outside-plugin';
import { checkCommand, createProject, PRINT_MEDIAN, run, runModule } from './project';

const MAX_BUNDLE_BYTES = 150_000;

interface Manifest {
  readonly name: string;
  readonly sideEffects?: unknown;
  readonly exports: Record<string, Record<string, string>>;
  readonly dependencies: Record<string, string>;
  readonly devDependencies: Record<string, string>;
}

function manifestOf(folder: string): Manifest {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
}

function step<Result>(title: string, work: () => Result): Result {
  const result = work();
  console.log(`ok  ${title}`);
  return result;
}

function pack(folder: string): Record<string, string> {
  run(root, 'npm run build');
  const report = JSON.parse(run(root, `npm pack --workspaces --json --pack-destination "${folder}"`));
  const packed = Object.values<{ name: string; filename: string }>(report);
  return Object.fromEntries(packed.map(({ name, filename }) => [name, `file:${join(folder, filename)}`]));
}

function checkExports(folder: string, name: string): void {
  const home = join(folder, 'node_modules', name);
  const { exports, sideEffects } = manifestOf(home);
  assert.notEqual(sideEffects, undefined, `${name} does not declare sideEffects.`);
  for (const [subpath, targets] of Object.entries(exports)) {
    const specifier = name + subpath.slice(1);
    for (const file of [targets.types, targets.default])
      assert.ok(existsSync(join(home, file)), `${name} lacks ${file}.`);
    run(folder, `node --input-type=module -e "import '${specifier}'"`);
    // vitest, which the test kit imports, refuses to be loaded through require.
    if (name !== '@tauline/testkit') run(folder, `node --input-type=commonjs -e "require('${specifier}')"`);
  }
}

/** Under `skipLibCheck` an import that fails would silently become `any`, so our own declarations are checked in full. */
function checkDeclarations(folder: string, resolution: 'nodenext' | 'bundler'): void {
  const use = join(folder, 'every-export.ts');
  const imports = entryPoints().map(({ specifier }) => `import '${specifier}';`);
  writeFileSync(use, imports.join('\n'));
  const module = resolution === 'nodenext' ? 'nodenext' : 'esnext';
  const settings = { strict: true, target: 'es2023', module, moduleResolution: resolution, types: ['node'] };
  const { options } = ts.convertCompilerOptionsFromJson({ ...settings, typeRoots: ['node_modules/@types'] }, root);
  const program = ts.createProgram([use], options);
  const ours = program.getSourceFiles().filter(({ fileName }) => fileName.includes('/node_modules/@tauline/'));
  assert.ok(ours.length >= imports.length, 'The declarations were not found.');
  const faults = ours.flatMap((file) => program.getSemanticDiagnostics(file));
  assert.equal(ts.formatDiagnostics(faults, ts.createCompilerHost(options)), '');
}

function checkLinearAlone(folder: string): number {
  assert.deepEqual(readdirSync(join(folder, 'node_modules/@tauline')).filter(isMethodOrEdge), ['linear']);
  const code = `import { createRuntime } from '@tauline/core'; import { linear } from '@tauline/linear';
    const tauline = createRuntime().use(linear); ${PRINT_MEDIAN}`;
  assert.equal(runModule(folder, code), '2.000000');
  const [bundle] = buildSync({
    entryPoints: [join(folder, 'script.mjs')],
    bundle: true,
    minify: true,
    platform: 'browser',
    format: 'esm',
    write: false,
  }).outputFiles;
  assert.equal(runModule(folder, bundle.text), '2.000000');
  return gzipSync(bundle.contents).length;
}

function isMethodOrEdge(name: string): boolean {
  return /layer:(method|edge|app)/.test(readFileSync(join(root, 'packages', name, 'package.json'), 'utf8'));
}

function checkTarballs(scratch: string): void {
  const tarballs = step('every package builds and packs', () => pack(scratch));
  const { typescript, vitest } = manifestOf(root).devDependencies;
  const { valibot } = manifestOf(join(root, 'packages/core')).dependencies;
  const full = createProject(join(scratch, 'full'), { dependencies: { ...tarballs, typescript, vitest, valibot } });
  step('every export has types and loads', () => Object.keys(tarballs).forEach((name) => checkExports(full, name)));
  for (const resolution of ['nodenext', 'bundler'] as const)
    step(`the types are sound under ${resolution}`, () => checkDeclarations(full, resolution));
  step('the command works', () => checkCommand(full));
  step('an outside plugin is typed, conforms, and runs on threads and from the command', () =>
    checkOutsidePlugin(full),
  );

  const dependencies = { '@tauline/core': tarballs['@tauline/core'], '@tauline/linear': tarballs['@tauline/linear'] };
  const alone = createProject(join(scratch, 'alone'), { dependencies, overrides: tarballs });
  const bytes = step('linear brings no other method, reader or plot package', () => checkLinearAlone(alone));
  step(`core, solvers and linear bundle for a browser to ${Math.round(bytes / 1000)} KB gzipped`, () =>
    assert.ok(bytes < MAX_BUNDLE_BYTES, `The bundle has ${bytes} bytes.`),
  );
}

function checkGit(scratch: string): void {
  const folder = createProject(join(scratch, 'git'), { dependencies: { tauline: `git+${pathToFileURL(root).href}` } });
  step('an installation from git gives the command', () => checkCommand(folder));
  step('and the runtime, with its types', () => {
    const code = `import { tauline } from 'tauline'; ${PRINT_MEDIAN}`;
    assert.equal(runModule(folder, code), '2.000000');
    writeFileSync(
      join(folder, 'use.ts'),
      `${code}\n// @ts-expect-error A misspelt model.\ntauline.fit('linaer', [], {});`,
    );
    const tsc = join(root, 'node_modules/typescript/bin/tsc');
    run(folder, `node "${tsc}" --noEmit --strict --skipLibCheck --target es2023 --module nodenext use.ts`);
  });
}

const parts = new Map([
  ['tarballs', checkTarballs],
  ['git', checkGit],
]);
const scratch = mkdtempSync(join(tmpdir(), 'tauline-install-'));
try {
  for (const name of process.argv.length > 2 ? process.argv.slice(2) : parts.keys()) {
    const check = parts.get(name);
    assert.ok(check, `There is no part "${name}". Choose tarballs or git.`);
    check(scratch);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
