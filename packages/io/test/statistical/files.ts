import { readdirSync, readFileSync } from 'node:fs';
import { readTable } from '@tauline/io';

const folder = new URL('../../../../test-data/statistical/', import.meta.url);

export const names = readdirSync(folder);
export const bytesOf = (name) => readFileSync(new URL(name, folder));

/** Reads a test file, or bytes. The reader is never told a file's name. */
export const read = (file, options?) => readTable(typeof file === 'string' ? bytesOf(file) : file, options);

export const cells = (frame, name) => frame.toRows().map((row) => row[name]);
export const dates = (...texts) => texts.map((text) => text && new Date(text));
