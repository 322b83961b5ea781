import { resolve } from 'node:path';
import type { OptionInfo } from '@tauline/core';
import { namesInOptions } from '@tauline/core/internal';
import { readOptions, type ReadOptions } from '@tauline/io';
import { describeReadOptions } from '@tauline/io/internal';
import { readFiles, readText } from '@tauline/io/node';
import type { Command } from 'commander';
import { addFlags } from './flags';
import { isRecord, type OptionSources, type Values } from './invocation';
import { printWarnings } from './terminal';

export function addReadFlags(command: Command): Values {
  return addFlags(command, describeReadOptions(), 'reading files');
}

/** The option that a nested key stands for: its own entry, or what its name means by convention. */
function roleOf(name: string, infos: readonly OptionInfo[], nested: boolean): OptionInfo['role'] {
  if (nested) return name === 'data' || name === 'fit' ? name : undefined;
  return infos.find((info) => info.name === name || info.aliases?.includes(name))?.role;
}

/**
 * The options of the config file and the flags, with each path replaced by the table or fit in that file.
 * @param readFlags the reading flags given; the config file may hold those too
 */
export async function gatherOptions(
  { invocation, infos, given }: OptionSources,
  readFlags: Values,
): Promise<{ options: Values; reading: ReadOptions; files: string[] }> {
  const isReading = (name: string): boolean =>
    Object.hasOwn(readOptions, name) && !infos.some((info) => info.name === name);
  const isOverridden = (name: string): boolean =>
    Object.hasOwn(given, infos.find(({ aliases }) => aliases?.includes(name))?.name ?? name);
  const configured = Object.entries(invocation.config.values);
  const reading: ReadOptions = { ...Object.fromEntries(configured.filter(([name]) => isReading(name))), ...readFlags };
  const own = Object.fromEntries(configured.filter(([name]) => !isReading(name) && !isOverridden(name)));
  const files: string[] = [];

  async function open(path: string, role: 'data' | 'fit'): Promise<unknown> {
    files.push(path);
    if (role === 'fit') return invocation.runtime.load(await readText(path));
    const columns = namesInOptions({ ...own, ...given });
    const table = await readFiles(path, { ...reading, columns, keepOthers: true, skipUnreadable: true });
    for (const [name, error] of table.unreadable) {
      if (columns.includes(name)) throw error;
      printWarnings([{ code: error.code, message: `Left out the column "${name}". ${error.message}` }]);
    }
    printWarnings(table.warnings);
    return table.frame;
  }

  async function load(value: unknown, role: OptionInfo['role'], folder: string, depth: number): Promise<unknown> {
    if (typeof value === 'string' && (role === 'data' || role === 'fit'))
      return open(value === '-' ? value : resolve(folder, value), role);
    if (depth > 20) return value;
    if (Array.isArray(value)) return Promise.all(value.map((item) => load(item, role, folder, depth + 1)));
    if (!isRecord(value) || role === 'data') return value;
    const entries: [string, unknown][] = [];
    for (const [name, item] of Object.entries(value))
      entries.push([name, await load(item, roleOf(name, infos, depth > 0), folder, depth + 1)]);
    return Object.fromEntries(entries);
  }

  const options = {
    ...((await load(own, undefined, invocation.config.folder, 0)) as Values),
    ...((await load(given, undefined, '.', 0)) as Values),
  };
  return { options, reading, files };
}
