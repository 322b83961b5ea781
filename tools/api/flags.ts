import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { root } from '../packages.js';

function help(...words: string[]): string {
  const command = join(root, 'packages/cli/bin/tauline.js');
  return execFileSync(process.execPath, [command, ...words, '--help'], { encoding: 'utf8' });
}

/** The commands and their own flags. Those of a model follow from its options. */
export function listFlags(): string[] {
  const commandTable = help().split('Commands:')[1].split('\n\n')[0];
  const commands = (commandTable.match(/(?<=^ {2})[\w-]+/gm) ?? []).filter((name) => name !== 'help');
  return commands.flatMap((name) => {
    const groups = help(name).split('\n\n');
    const own = groups.filter((group) => !/^.*options of the/i.test(group)).join('\n');
    return [`# tauline ${name}`, ...(own.match(/(?<=^ {2}(?:-\w, )?)--[\w-]+/gm) ?? []), ''];
  });
}
