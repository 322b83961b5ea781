// Opening a page of ours in Chromium. CHROMIUM names its executable, if that is not on the PATH.
import { spawnSync } from 'node:child_process';
import { pathToFileURL } from 'node:url';
import { chromium, type Browser, type BrowserContextOptions, type Page } from 'playwright-core';

export const executablePath =
  process.env.CHROMIUM ?? spawnSync('which', ['chromium'], { encoding: 'utf8' }).stdout?.trim();

export function launch(): Promise<Browser> {
  return chromium.launch({ executablePath });
}

/** Opens a file, and collects the errors, the dialogs and the requests for anything else. */
export async function openPage(
  browser: Browser,
  path: string,
  options: BrowserContextOptions,
): Promise<{ page: Page; incidents: string[] }> {
  const page = await browser.newPage(options);
  const incidents: string[] = [];
  page.on('pageerror', (error) => incidents.push(error.message));
  page.on('console', (message) => message.type() === 'error' && incidents.push(message.text()));
  page.on('dialog', (dialog) => incidents.push(dialog.message()) && dialog.dismiss());
  page.on('request', (request) => /^(file|blob|data):/.test(request.url()) || incidents.push(request.url()));
  await page.goto(pathToFileURL(path).href);
  return { page, incidents };
}

export function overflows(page: Page): Promise<boolean> {
  return page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
}
