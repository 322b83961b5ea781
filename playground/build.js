// Bundles the playground into one HTML file, which also works when it is opened from a disk.
import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';

/**
 * @param {string} entry
 * @param {Record<string, string>} constants
 * @returns {Promise<string>}
 */
async function bundle(entry, constants = {}) {
  const { outputFiles } = await build({
    entryPoints: [join(import.meta.dirname, entry)],
    bundle: true,
    minify: true,
    write: false,
    target: 'es2023',
    // The packages are taken as they ship, not through the sources' paths.
    tsconfigRaw: {},
    jsx: 'automatic',
    jsxImportSource: 'preact',
    loader: { '.csv': 'text' },
    define: { 'import.meta.url': '""', ...constants },
    logLevel: 'error',
  });
  return outputFiles[0].text;
}

/** @returns {Promise<string>} the path of the page */
export async function buildPlayground() {
  const style = await bundle('styles/index.css');
  const code = await bundle('src/main.tsx', { WORKER_SOURCE: JSON.stringify(await bundle('src/worker/main.ts')) });
  // Inside a script element, this sequence would change how the rest is parsed.
  const script = code.replaceAll('<!--', '\\x3c!--');
  const page = readFileSync(join(import.meta.dirname, 'index.html'), 'utf8')
    .replace('SCRIPT_HASH', `'sha256-${createHash('sha256').update(script).digest('base64')}'`)
    .replace('/* STYLE */', () => style)
    .replace('<script></script>', () => `<script>${script}</script>`);
  mkdirSync(join(import.meta.dirname, 'dist'), { recursive: true });
  const path = join(import.meta.dirname, 'dist/index.html');
  writeFileSync(path, page);
  return path;
}
