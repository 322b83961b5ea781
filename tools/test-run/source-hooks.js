// Module hooks with which Node runs the packages from their TypeScript sources, as native modules.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { entryPoints, root } from '../packages.js';

const PACKAGES = `${pathToFileURL(join(root, 'packages')).href}/`;
const CACHE = join(root, 'node_modules/.cache/tauline-sources');
const sources = new Map(entryPoints().map(({ specifier, source }) => [specifier, pathToFileURL(source).href]));
// The root manifest pins esbuild, and this file holds its settings.
const settings = readFileSync(join(root, 'package.json'), 'utf8') + readFileSync(import.meta.filename, 'utf8');

/**
 * @param {string} url
 * @returns {boolean}
 */
function isSource(url) {
  return url.startsWith(PACKAGES) && url.slice(PACKAGES.length).split('/')[1] === 'src';
}

/**
 * Sources import `./a` for `a.ts` or `a/index.ts`, and name the file of a worker by its bundle, `./a.js`.
 * @param {string} specifier
 * @param {string | undefined} parent
 * @returns {string | undefined}
 */
function sourceAt(specifier, parent) {
  if (!/^(\.|file:)/.test(specifier)) return undefined;
  const { href } = new URL(specifier, parent);
  if (!isSource(href)) return undefined;
  const stem = href.replace(/(\.[jt]s|\/)$/, '');
  return [`${stem}.ts`, `${stem}/index.ts`].find((url) => existsSync(new URL(url)));
}

/** @type {import('node:module').ResolveHook} */
export function resolve(specifier, context, nextResolve) {
  const url = sources.get(specifier) ?? sourceAt(specifier, context.parentURL);
  return url ? { url, shortCircuit: true } : nextResolve(specifier, context);
}

/**
 * Every thread loads the sources anew, so their JavaScript is kept on disk.
 * @param {string} path
 * @returns {Promise<string>}
 */
async function compile(path) {
  const text = readFileSync(path, 'utf8');
  const cached = join(CACHE, createHash('sha1').update(settings).update(path).update(text).digest('hex'));
  if (existsSync(cached)) return readFileSync(cached, 'utf8');
  const { transform } = await import('esbuild');
  const { code } = await transform(text, {
    loader: 'ts',
    target: 'es2023',
    sourcefile: path,
    sourcemap: 'inline',
    sourcesContent: false,
    tsconfigRaw: { compilerOptions: { verbatimModuleSyntax: true } },
  });
  // Another thread must never read half a file.
  const draft = `${cached}.${crypto.randomUUID()}`;
  mkdirSync(CACHE, { recursive: true });
  writeFileSync(draft, code);
  renameSync(draft, cached);
  return code;
}

/** @type {import('node:module').LoadHook} */
export async function load(url, context, nextLoad) {
  if (!isSource(url)) return nextLoad(url, context);
  return { format: 'module', source: await compile(fileURLToPath(url)), shortCircuit: true };
}
