import { createRuntime } from '@tauline/core';
import { econometric } from '@tauline/econometric';
import { expect } from 'vitest';
import { readReference } from '../../../tools/test/data';

export const tl = createRuntime().use(econometric);
export const reference = readReference('econometric');
export const pluck = (rows, name) => rows.map((row) => row[name]);
export const codes = (fit) => pluck(fit.warnings, 'code');
export const term = (fit, name) => fit.coefficients.find((row) => row.term === name);

/** To one unit in the last digit of each figure in `text`. */
export function expectPrinted(found, text) {
  const figures = text.split(' ');
  expect(found).toHaveLength(figures.length);
  figures.forEach((figure, k) =>
    expect(Math.abs(found[k] - Number(figure)), `${found[k]} for ${figure}`).toBeLessThanOrEqual(
      10 ** -figure.split('.')[1].length,
    ),
  );
}

export function expectNear(found, wanted, tolerance = 1e-8) {
  expect(found).toHaveLength(wanted.length);
  wanted.forEach((value, k) =>
    expect(Math.abs(found[k] - value), `${found[k]} for ${value}`).toBeLessThanOrEqual(tolerance * Math.abs(value)),
  );
}

export function expectTable(rows, wanted, tolerance = 1e-8) {
  for (const name of ['estimate', 'stdError'])
    expectNear(pluck(rows, name), Array.isArray(wanted) ? pluck(wanted, name) : wanted[name], tolerance);
}
