// A browser with the playground, and a folder of files for it.
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { buildPlayground } from '../../playground/build.js';
import { buildBundles } from '../bootstrap.js';
import { root } from '../packages.js';
import { LAPTOP, openTab, type Screen, type Tab } from './chromium';
import { User } from './playground-user';

type Row = Record<string, string>;

const PATIENCE_MS = 60_000;

export class Bench {
  folder = '';
  #tab!: Tab;
  #path = '';

  /** It sets itself up for the suite, and fails a test whose page had an error or asked for anything. */
  constructor() {
    beforeAll(async () => {
      buildBundles();
      // Inside the checkout, the packages resolve.
      mkdirSync(join(root, '.cache'), { recursive: true });
      this.folder = mkdtempSync(join(root, '.cache/playground-'));
      [this.#tab, this.#path] = await Promise.all([openTab(), buildPlayground()]);
      this.#tab.page.setDefaultTimeout(PATIENCE_MS);
    });
    afterEach(() => expect(this.#tab.incidents).toEqual([]));
    afterAll(async () => {
      await this.#tab.close();
      rmSync(this.folder, { recursive: true });
    });
  }

  async visit(screen?: Screen): Promise<User> {
    await this.#tab.open(this.#path, screen);
    await this.#tab.page.locator('.app').waitFor();
    return new User(this.#tab.page);
  }

  /** The page as the last test left it, for a test that works from any state. That saves loading it. */
  async resume(): Promise<User> {
    const { page } = this.#tab;
    if ((await page.locator('.app').count()) === 0) return this.visit();
    await page.setViewportSize(LAPTOP);
    return new User(page);
  }

  /** Writes a CSV file, and gives its path. */
  file(name: string, header: string[], count: number, rowOf: (i: number) => unknown[]): string {
    const quoted = (cell: unknown): string =>
      typeof cell === 'number' ? String(cell) : `"${String(cell).replaceAll('"', '""')}"`;
    const line = (cells: unknown[]): string => cells.map(quoted).join(',');
    const path = join(this.folder, name);
    writeFileSync(path, [line(header), ...Array.from({ length: count }, (_, i) => line(rowOf(i)))].join('\n'));
    return path;
  }

  #lastLine(program: string, ...args: string[]): Record<string, Record<string, number>[]> {
    const output = execFileSync(program, args, { cwd: this.folder, encoding: 'utf8', stdio: 'pipe' });
    return JSON.parse(output.trim().split('\n').at(-1) as string);
  }

  /** Runs the command and the code that the page offers, and holds their figures to those of the table on show. */
  async expectRepeats(user: User, table: 'Coefficients' | 'Statistics', fields: string[]): Promise<void> {
    const rows = await rowsOf(user, table);
    expect(rows.length).toBeGreaterThan(0);
    const [command, code] = await user.shown('pre').allTextContents();
    const part = table.toLowerCase();
    const tool = `tauline() { "${process.execPath}" "${join(root, 'packages/cli/bin/tauline.js')}" "$@"; }`;
    writeFileSync(
      join(this.folder, 'repeat.mjs'),
      `${code}\nconsole.log(JSON.stringify({ ${part}: result.${part} }));`,
    );
    for (const result of [
      this.#lastLine('sh', '-ec', `${tool}\n${command} --json`),
      this.#lastLine(process.execPath, 'repeat.mjs'),
    ]) {
      expect(result[part]).toHaveLength(rows.length);
      // Chromium and Node may differ in the last bits of functions such as the logarithm.
      for (const field of fields)
        rows.forEach((row, i) => expect(result[part][i][field] / Number(row[field])).toBeCloseTo(1, 6));
    }
  }
}

/** The rows of a table's download. */
export async function rowsOf(user: User, table: string): Promise<Row[]> {
  return parse<Row>(await user.downloads(`Download ${table} as CSV`), { columns: true });
}
