import { readdir, stat } from 'node:fs/promises';
import { join, parse, resolve, sep } from 'node:path';
import { TaulineError } from '@tauline/core';
import { TABLE_ENDING } from '../formats';
import { fileError } from './file-error';

/** For `catch`: a path that leads nowhere is no match, but one that cannot be searched is an error. */
function passOver(path: string): (error: NodeJS.ErrnoException) => undefined {
  return (error) => {
    if (error.code !== 'ENOENT' && error.code !== 'ENOTDIR') throw fileError(error, 'read', path);
  };
}

/** Whether a name fits a pattern of `*` and `?`. */
function fits(pattern: string, name: string): boolean {
  let at = 0;
  let star = -1;
  let resume = 0;
  for (let i = 0; i < name.length;) {
    if (pattern[at] === '*') {
      star = ++at;
      resume = i;
    } else if (pattern[at] === '?' || pattern[at] === name[i]) {
      at = at + 1;
      i = i + 1;
    } else if (star < 0) return false;
    else {
      at = star;
      i = ++resume;
    }
  }
  return /^\**$/.test(pattern.slice(at));
}

/** The files that match a pattern, with their sizes. `*` and `?` stay within a name, and `**` spans folders. */
async function matchPattern(pattern: string, folder: string): Promise<Map<string, number>> {
  const found = new Map<string, number>();
  async function visit(path: string, [part, ...rest]: readonly (string | undefined)[]): Promise<void> {
    const full = resolve(folder, path);
    if (part === undefined) {
      const info = await stat(full).catch(passOver(path));
      if (info?.isFile()) found.set(path.replaceAll(sep, '/'), info.size);
    } else if (!/[*?]/.test(part)) await visit(join(path, part), rest);
    else {
      if (part === '**') await visit(path, rest.length > 0 ? rest : ['*']);
      for (const entry of (await readdir(full, { withFileTypes: true }).catch(passOver(path))) ?? []) {
        if (entry.name.startsWith('.') && !part.startsWith('.')) continue;
        if (part !== '**' && fits(part, entry.name)) await visit(join(path, entry.name), rest);
        if (part === '**' && entry.isDirectory()) await visit(join(path, entry.name), [part, ...rest]);
      }
    }
  }
  const { root } = parse(pattern);
  await visit(root, pattern.slice(root.length).replaceAll(sep, '/').split('/'));
  return found;
}

export async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(passOver(path)))?.isDirectory() ?? false;
}

/** The data files of a folder, at any depth. Writers put their own records in files that begin with `_`. */
async function tablesIn(path: string, folder: string): Promise<Map<string, number>> {
  const full = resolve(folder, path);
  const refuse = (problem: string): TaulineError =>
    new TaulineError('cannot-read', `Cannot read "${path}": ${problem}`);
  if (await isFolder(join(full, '_delta_log')))
    throw refuse('it is a Delta table, whose files include deleted rows. Export it as Parquet.');
  const files = [...(await matchPattern('**', full))].filter(([name]) => !/(^|\/)_[^/=]*(\/|$)/.test(name));
  const kinds = [/\.parquet$/i, TABLE_ENDING, /./].map((ending) => files.filter(([name]) => ending.test(name)));
  const tables = kinds.find((kind) => kind.length > 0);
  if (!tables) throw refuse('it is a folder with no files.');
  return new Map(tables.map(([name, size]) => [join(path, name).replaceAll(sep, '/'), size]));
}

/** The files that a pattern or a folder stands for, with their sizes. Relative paths start from `folder`. */
export async function matchFiles(pattern: string, folder: string): Promise<Map<string, number>> {
  const isPlainFolder = !/[*?]/.test(pattern) && (await isFolder(resolve(folder, pattern)));
  return isPlainFolder ? tablesIn(pattern, folder) : matchPattern(pattern, folder);
}
