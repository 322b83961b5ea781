// What a user does on the playground, for its tests.
import { readFileSync } from 'node:fs';
import axe from 'axe-core';
import type { Locator, Page } from 'playwright-core';

const MOST_TABS = 80;

export class User {
  constructor(readonly page: Page) {}

  field(label: string): Locator {
    return this.page.getByLabel(label, { exact: true }).filter({ visible: true });
  }

  option(name: string): Locator {
    return this.page.locator(`#option-${name}`);
  }

  button(name: string): Locator {
    return this.page.getByRole('button', { name, exact: true });
  }

  /** Something in the view that is on show. */
  shown(selector: string): Locator {
    return this.page.locator(`section:not([hidden]) ${selector}`);
  }

  goTo(view: string): Promise<void> {
    return this.page.locator('nav button', { hasText: view }).click();
  }

  async hears(text: string | RegExp): Promise<void> {
    await this.page.locator('.messages', { hasText: text }).waitFor();
  }

  async waits(): Promise<void> {
    await this.page.waitForFunction(
      () => !document.querySelector('.working, section:not([hidden]) :is(.waiting, [aria-busy=true])'),
    );
  }

  async opens(path: string, button = 'Open a file…'): Promise<void> {
    const [chooser] = await Promise.all([this.page.waitForEvent('filechooser'), this.button(button).press('Enter')]);
    await chooser.setFiles(path);
  }

  /** Presses Fit, and waits for the result of this number. */
  async fits(number: number): Promise<void> {
    await this.page.keyboard.press('Control+Enter');
    await this.page.locator(`#status:has-text("Result ${number} is ready"), #error:not(:empty)`).waitFor();
    const error = await this.page.locator('#error').textContent();
    if (error) throw new Error(error);
    await this.waits();
  }

  async downloads(button: string): Promise<Buffer> {
    const [download] = await Promise.all([this.page.waitForEvent('download'), this.button(button).press('Enter')]);
    return readFileSync(await download.path());
  }

  /** Presses Tab until a control has the focus. */
  async tabsTo(control: Locator, key = 'Tab'): Promise<void> {
    const target = await control.elementHandle();
    for (let presses = 0; presses < MOST_TABS; presses++) {
      if (await target.evaluate((element) => element === document.activeElement)) return;
      await this.page.keyboard.press(key);
    }
    throw new Error(`The keyboard does not reach ${control}.`);
  }

  /** Whether all of an element is in the window, with nothing over its middle. */
  sees(element: Locator): Promise<boolean> {
    return element.evaluate((own) => {
      const { left, top, right, bottom } = own.getBoundingClientRect();
      const isWithin = top >= 0 && left >= 0 && bottom <= innerHeight && right <= innerWidth;
      return isWithin && own.contains(document.elementFromPoint((left + right) / 2, (top + bottom) / 2));
    });
  }

  /** What axe-core finds wrong with the page as it stands, of any gravity. */
  async barriers(): Promise<string[]> {
    if (!(await this.page.evaluate(() => 'axe' in window))) await this.page.evaluate(axe.source);
    const { violations } = await this.page.evaluate<axe.AxeResults>('axe.run({ resultTypes: ["violations"] })');
    return violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html.slice(0, 120)}`));
  }
}
