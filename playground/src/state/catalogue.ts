import type { OptionInfo } from '@tauline/core';
import type { Method } from '../jobs';
import { ask } from './engine';

/** Filled once, before the page is drawn. */
export const methods = new Map<string, Method>();
export const readingOptions: OptionInfo[] = [];

export async function loadCatalogue(): Promise<void> {
  const catalogue = await ask('Starting').catalogue();
  for (const method of catalogue.methods) methods.set(method.key, method);
  readingOptions.push(...catalogue.reading);
}
