// Chromium with one tab, since each new window is costly. CHROMIUM names its executable, if that is not on the PATH.
import { spawnSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { chromium, type Page } from 'playwright-core';

export interface Screen {
  readonly width: number;
  readonly height: number;
  readonly colorScheme?: 'light' | 'dark';
}

export interface Tab {
  readonly page: Page;
  /** The errors, the dialogs and the requests for anything but the file, since it was opened. */
  readonly incidents: readonly string[];
  open(path: string, screen?: Screen): Promise<void>;
  close(): Promise<void>;
}

export const LAPTOP: Screen = { width: 1366, height: 657 };
export const PHONE: Screen = { width: 360, height: 700 };
export const executablePath =
  process.env.CHROMIUM ?? spawnSync('which', ['chromium'], { encoding: 'utf8' }).stdout?.trim();

export async function openTab(): Promise<Tab> {
  const browser = await chromium.launch({ executablePath });
  const page = await browser.newPage();
  const incidents: string[] = [];
  page.on('pageerror', (error) => incidents.push(error.message));
  page.on('console', (message) => message.type() === 'error' && incidents.push(message.text()));
  page.on('request', (request) => /^(file|blob|data):/.test(request.url()) || incidents.push(request.url()));
  page.on('dialog', (dialog) => {
    if (dialog.type() !== 'beforeunload') incidents.push(dialog.message());
    return dialog.accept();
  });
  return {
    page,
    incidents,
    async open(path, { width, height, colorScheme = 'light' } = LAPTOP) {
      await page.setViewportSize({ width, height });
      await page.emulateMedia({ colorScheme });
      incidents.length = 0;
      await page.goto(pathToFileURL(path).href);
    },
    close: () => browser.close(),
  };
}

export function overflows(page: Page): Promise<boolean> {
  return page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
}
