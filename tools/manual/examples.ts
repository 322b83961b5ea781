// Runs a page's examples in order, in one scratch folder: each `js` or `ts` block, and each `sh` block that uses the
// command. A block marked `text output` receives what the example before it printed, or with `lines=3-9` a part of that.
// A picture under `pictures/` is the file of that name which the examples wrote. Blocks marked `file=` are built by
// `npm run check:install`, and one marked `needs=redis` is run by the tests of bullmq.
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, delimiter, dirname, join, posix } from 'node:path';
import { promisify } from 'node:util';
import { transformSync } from 'esbuild';
import { root } from '../packages.js';

const BLOCK = /^```(.*)\n([^]*?)^```$/gm;
const PICTURE = /!\[[^\]]*\]\(([^)]*pictures\/[^)]+)\)/g;
const run = promisify(execFile);

/** A folder inside the checkout, where the packages resolve, with the test data and the command at hand. */
function scratchFolder(): string {
  mkdirSync(join(root, '.cache'), { recursive: true });
  const folder = mkdtempSync(join(root, '.cache/docs-'));
  symlinkSync(join(root, 'test-data'), join(folder, 'test-data'));
  const command = `#!/bin/sh\nexec "${process.execPath}" "${join(root, 'packages/cli/bin/tauline.js')}" "$@"\n`;
  writeFileSync(join(folder, 'tauline'), command, { mode: 0o755 });
  return folder;
}

/** The shell script that runs a block, if it is an example. */
function scriptOf(language: string, code: string, folder: string): string | undefined {
  if (language === 'js' || language === 'ts') {
    writeFileSync(join(folder, 'example.mjs'), transformSync(code, { loader: language }).code);
    return `"${process.execPath}" example.mjs`;
  }
  const script = code.replace(/^npm start -- /gm, 'tauline ');
  return language === 'sh' && /(^|\| )tauline /m.test(script) ? script : undefined;
}

/** What a script prints, with its warnings in their places. */
async function outputOf(script: string, code: string, folder: string): Promise<string> {
  const env = { ...process.env, NO_COLOR: '1', PATH: folder + delimiter + process.env.PATH };
  const { stdout } = await run('sh', ['-ec', `exec 2>&1\n${script}`], { cwd: folder, env, maxBuffer: 2 ** 26 }).catch(
    (error) => {
      throw new Error(`This example failed:\n${code}\n${error.stdout}`);
    },
  );
  if (/\bundefined\b|\[object /.test(stdout)) throw new Error(`This example prints no value:\n${code}\n${stdout}`);
  // Those lines appear only on a slow machine.
  return stdout.replace(/^Progress: .*\n/gm, '').replace(/ +$/gm, '');
}

function excerpt(output: string, marks: string): string {
  const lines = output.trimEnd().split('\n');
  const [, first = 1, last = lines.length] = /lines=(\d+)-(\d+)/.exec(marks) ?? [];
  const shown = lines
    .slice(Number(first) - 1, Number(last))
    .join('\n')
    .replace(/^\n+|\n+$/g, '');
  if (shown === '') throw new Error(`The block "${marks}" has nothing to show.`);
  return `${Number(first) > 1 ? '…\n' : ''}${shown}\n${Number(last) < lines.length ? '…\n' : ''}`;
}

/** What the page and its pictures should hold, by their paths. */
export async function runPage(page: string): Promise<Map<string, string>> {
  const text = readFileSync(join(root, page), 'utf8');
  const folder = scratchFolder();
  try {
    const blocks: string[] = [];
    let output = '';
    for (const [block, marks, code] of text.matchAll(BLOCK)) {
      const script = scriptOf(marks, code, folder);
      if (script !== undefined) output = await outputOf(script, code, folder);
      blocks.push(marks.startsWith('text output') ? `\`\`\`${marks}\n${excerpt(output, marks)}\`\`\`` : block);
    }
    const pictures = Array.from(text.matchAll(PICTURE), ([, link]): [string, string] => {
      const drawn = join(folder, basename(link));
      if (!existsSync(drawn)) throw new Error(`No example writes the picture "${basename(link)}".`);
      return [posix.join(dirname(page), link), readFileSync(drawn, 'utf8')];
    });
    return new Map([[page, text.replace(BLOCK, () => blocks.shift() ?? '')], ...pictures]);
  } finally {
    rmSync(folder, { recursive: true });
  }
}
