// SAVE_FITS=1 writes the file of each conformance case that has none in the present format version.
// A file that exists is never rewritten.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tauline } from '@tauline/all';
import { decodeJson, encodeJson } from '@tauline/core';
import { expect, it } from 'vitest';
import { cases } from './cases';

const folder = join(import.meta.dirname, '../../../test-data/saved-fits');
const plain = (value) => JSON.parse(JSON.stringify(value));

if (process.env.SAVE_FITS) {
  mkdirSync(folder, { recursive: true });
  for (const { id, name, options, data } of cases) {
    const fit = await tauline.untyped.fit(name, data, options);
    const path = join(folder, `${id}.v${plain(fit).version}.json`);
    if (existsSync(path)) continue;
    const rows = data.take([0, 1, 2]);
    const predicted = fit.predict(rows).toFrame().toRows();
    writeFileSync(path, JSON.stringify({ fit, data: encodeJson(rows), predicted }) + '\n');
  }
}

const files = Object.fromEntries(
  readdirSync(folder).map((file) => [file, JSON.parse(readFileSync(join(folder, file), 'utf8'))]),
);

it('keeps a saved fit of every model', () => {
  const kept = Object.values(files).map(({ fit }) => fit.model);
  expect(tauline.models.map(({ name }) => name).filter((name) => !kept.includes(name))).toEqual([]);
});

it.each(Object.entries(files))('%s opens whole, and predicts as it did', (_, { fit, data, predicted }) => {
  const loaded = tauline.load(fit);
  const { coefficients, statistics, warnings, tables, rowsUsed, seed } = fit;
  expect(plain(loaded)).toMatchObject({ coefficients, statistics, warnings, tables, rowsUsed, seed });
  if (fit.version > 1) expect(plain(loaded).uncertainty).toEqual(fit.uncertainty);
  const rows = plain(loaded.predict(decodeJson(data)).toFrame().toRows());
  expect(rows).toHaveLength(predicted.length);
  for (const [i, row] of predicted.entries()) {
    for (const [column, value] of Object.entries(row)) {
      if (typeof value !== 'number') expect(rows[i][column]).toBe(value);
      else expect(Math.abs(rows[i][column] - value)).toBeLessThanOrEqual(1e-10 * Math.max(1, Math.abs(value)));
    }
  }
});
