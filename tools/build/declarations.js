// The `declarations` task: one run of the compiler writes the types of every package beside its bundles.
import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';
import ts from 'typescript';
import { entryPoints, entryPointsOf, packageFolder, packageNames, readManifest, root } from '../packages.js';

/** @returns {ts.Program} */
function createProgram() {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, root);
  const entries = entryPoints();
  return ts.createProgram(
    entries.map(({ source }) => source),
    {
      ...options,
      paths: Object.fromEntries(entries.map(({ specifier, source }) => [specifier, [source]])),
      noEmit: false,
      emitDeclarationOnly: true,
      // `npm run typecheck` does this.
      noCheck: true,
    },
  );
}

/**
 * @param {ts.Program} program
 * @param {string} source
 * @returns {string}
 */
function declarationOf(program, source) {
  let declaration = '';
  const { diagnostics } = program.emit(program.getSourceFile(source), (_path, text) => {
    declaration = text;
  });
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({})));
  return declaration;
}

/**
 * The source file that a relative import names, which must lie in the same package.
 * @param {string} specifier
 * @param {string} importer
 * @param {string} folder
 * @returns {string}
 */
function sourceOf(specifier, importer, folder) {
  const path = resolve(dirname(importer), specifier.replace(/\.js$/, ''));
  const source = [`${path}.ts`, join(path, 'index.ts')].find(existsSync);
  if (source?.startsWith(folder + sep)) return source;
  throw new Error(
    `The types of ${importer} need "${specifier}", outside their package. Export that type, and name it.`,
  );
}

/**
 * Under `moduleResolution` NodeNext an import names a file, with its extension.
 * @param {string} source
 * @param {string} importer
 * @returns {string}
 */
function specifierOf(source, importer) {
  const path = relative(dirname(importer), source).replaceAll(sep, '/').replace(/\.ts$/, '.js');
  return path.startsWith('../') ? path : `./${path}`;
}

/**
 * An inferred type can name a package that users would not have installed.
 * @param {string} specifier
 * @param {string} importer
 * @param {string} folder
 * @returns {void}
 */
function requireDependency(specifier, importer, folder) {
  const { name, dependencies, peerDependencies } = readManifest(folder);
  const known = [name, ...Object.keys({ ...dependencies, ...peerDependencies })];
  if (specifier.startsWith('node:') || known.some((each) => `${specifier}/`.startsWith(`${each}/`))) return;
  throw new Error(`The types of ${importer} need "${specifier}". Add it to the dependencies of ${name}.`);
}

/**
 * Writes the declarations of a package's entry points, and of the files that those refer to.
 * @param {ts.Program} program
 * @param {string} folder
 * @returns {void}
 */
function writeDeclarations(program, folder) {
  const reached = new Set(entryPointsOf(folder).map(({ source }) => source));
  for (const source of reached) {
    let text = declarationOf(program, source);
    const imports = ts.preProcessFile(text).importedFiles.toSorted((a, b) => b.pos - a.pos);
    for (const { fileName: specifier, pos: quote } of imports) {
      if (!specifier.startsWith('.')) {
        requireDependency(specifier, source, folder);
        continue;
      }
      const imported = sourceOf(specifier, source, folder);
      reached.add(imported);
      text = text.slice(0, quote + 1) + specifierOf(imported, source) + text.slice(quote + 1 + specifier.length);
    }
    const path = join(folder, 'dist', relative(join(folder, 'src'), source).replace(/\.ts$/, '.d.ts'));
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
}

/**
 * @param {string} folder
 * @returns {void}
 */
function removeDeclarations(folder) {
  const dist = join(folder, 'dist');
  if (!existsSync(dist)) return;
  for (const file of readdirSync(dist, { recursive: true, encoding: 'utf8' }))
    if (file.endsWith('.d.ts')) rmSync(join(dist, file));
}

const program = createProgram();
for (const folder of packageNames().map(packageFolder)) {
  removeDeclarations(folder);
  writeDeclarations(program, folder);
}
