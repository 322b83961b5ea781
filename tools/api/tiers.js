// The two tiers of the exports. The listing and the reference both read them from here.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../packages.js';

export const PLUMBING_FILE = 'api/reviewed/plumbing.json';

/** @type {Record<string, { reason: string, names: string[] | 'all' }>} */
export const plumbing = JSON.parse(readFileSync(join(root, PLUMBING_FILE), 'utf8'));

/**
 * Plumbing keeps working like any other export, but the reference leaves it out.
 * @param {string} specifier
 * @param {string} name
 * @returns {boolean}
 */
export function isPlumbing(specifier, name) {
  const names = plumbing[specifier]?.names ?? [];
  return names === 'all' || names.includes(name);
}
