// `npm run check:install [-- tarballs | git]` installs Tauline as users do, outside the checkout, and tries it there.
// The tarballs are packed from the working tree; the git installation takes the last commit.
import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import ts from 'typescript';
import { entryPoints, packageFolder, packageNames, readManifest, root, type Manifest } from '../packages.js';
import { tarballName } from '../release/tarballs.js';
import { CHROMIUM, Hosts, HOSTS } from './hosts';
import { checkOutsidePlugin } from './outside-plugin';
import { checkCommand, createProject, PRINT_MEDIAN, run, runModule } from './project';
import { checkTypedResults } from './typed-results';

const MAX_BUNDLE_BYTES = 150_000;

/** No package has this in the checkout, so a sibling that kept its own would not be found. */
const VERSION = '0.0.1-check';

async function step<Result>(title: string, work: () => Result | Promise<Result>): Promise<Result> {
  const began = performance.now();
  const result = await work();
  console.log(`ok  ${title} (${((performance.now() - began) / 1000).toFixed(1)} s)`);
  return result;
}

function checkExports(folder: string, name: string): void {
  const home = join(folder, 'node_modules', name);
  const { exports, sideEffects, version } = createRequire(join(folder, 'index.js'))(`${name}/package.json`) as Manifest;
  assert.equal(version, VERSION);
  for (const file of ['LICENSE', 'README.md']) assert.ok(existsSync(join(home, file)), `${name} lacks ${file}.`);
  assert.notEqual(sideEffects, undefined, `${name} does not declare sideEffects.`);
  for (const [subpath, targets] of Object.entries(exports)) {
    if (typeof targets === 'string') continue;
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

async function checkHosts(folder: string, release: string): Promise<void> {
  const hosts = new Hosts(folder);
  await step('an esbuild bundle fits inline, or on threads if Tauline is left out', () => hosts.esbuild(release));
  await step('a script on standard input fits on threads', () => hosts.standardInput());
  await step('Bun fits on threads', () => hosts.bun());
  await step('Deno fits on threads', () => hosts.deno());
  if (!CHROMIUM) return console.log('skipped  Vite and the single file, which need Chromium');
  await step('a Vite build fits on Web Workers', () => hosts.vite());
  await step('the single file reads, draws, and makes a whole fit on a Web Worker', () => hosts.singleFile(release));
}

async function checkTarballs(scratch: string): Promise<void> {
  const release = join(scratch, 'release');
  const installLinear = await step('every package builds and packs', () =>
    run(root, `npm run --silent pack -- core linear --version ${VERSION} --out "${release}"`),
  );
  const names = packageNames().map((name) => `@tauline/${name}`);
  const tarballs = packageNames().map((name, k) => [names[k], `file:${join(release, tarballName(name, VERSION))}`]);
  const { typescript, vitest } = readManifest(root).devDependencies ?? {};
  const { valibot } = readManifest(packageFolder('core')).dependencies ?? {};
  const dependencies = { ...Object.fromEntries(tarballs), ...HOSTS, typescript, vitest, valibot };
  const full = await step('they install together', () => createProject(join(scratch, 'full'), { dependencies }));
  await step('every export has types and loads', () => names.forEach((name) => checkExports(full, name)));
  for (const resolution of ['nodenext', 'bundler'] as const)
    await step(`the types are sound under ${resolution}`, () => checkDeclarations(full, resolution));
  await step("a model's results have types of their own", () => checkTypedResults(full));
  await step('the command works', () => checkCommand(full));
  await step('an outside plugin is typed, conforms, and runs on threads and from the command', () =>
    checkOutsidePlugin(full),
  );
  await checkHosts(full, release);

  const bytes = await step('the printed command installs linear, and no other method, reader or plot package', () =>
    checkLinearAlone(createProject(join(scratch, 'alone'), {}, installLinear.trim())),
  );
  await step(`core, solvers and linear bundle for a browser to ${Math.round(bytes / 1000)} KB gzipped`, () =>
    assert.ok(bytes < MAX_BUNDLE_BYTES, `The bundle has ${bytes} bytes.`),
  );
}

async function checkGit(scratch: string): Promise<void> {
  const dependencies = { tauline: `git+${pathToFileURL(root).href}` };
  const folder = await step('it installs from git', () => createProject(join(scratch, 'git'), { dependencies }));
  await step('that gives the command', () => checkCommand(folder));
  await step('and the runtime and the packages, with their types', () => {
    const code = `import { tauline } from 'tauline'; ${PRINT_MEDIAN}`;
    assert.equal(runModule(folder, code), '2.000000');
    const ofPackages = `import { readFiles } from 'tauline/io/node'; import { margins } from 'tauline/inference';
      console.log(readFiles.name, margins.name);`;
    assert.equal(runModule(folder, ofPackages), 'readFiles margins');
    writeFileSync(
      join(folder, 'use.ts'),
      `${ofPackages}\n${code}\n// @ts-expect-error A misspelt model.\ntauline.fit('linaer', [], {});`,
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
    await check(scratch);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
