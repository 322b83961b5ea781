import { createRuntime, Frame } from '@tauline/core';
import { longitudinal } from '@tauline/longitudinal';
import { expect } from 'vitest';
import { readReference } from '../../../tools/test/data';

export const tl = createRuntime().use(longitudinal).untyped;
// eslint-disable-next-line @typescript-eslint/no-explicit-any
export const reference = readReference<any>('longitudinal');

export const fitter =
  (model: string, defaults: object) =>
  (data: unknown, options: object = {}) =>
    tl.fit(model, data as never, { cluster: 'id', time: 'time', ...defaults, ...options });
export const simulate = async (options: object) =>
  (await tl.simulate('longitudinal', { ...options })).tables.data as Frame;

type Fit = Awaited<ReturnType<typeof tl.fit>>;
export const field = ({ coefficients }: Fit, name = 'estimate') => coefficients.map((row) => Number(row[name] ?? NaN));
export const codes = ({ warnings }: Pick<Fit, 'warnings'>) => warnings.map(({ code }) => code);

export function expectClose(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance: number | number[]) {
  const misses = Array.from(
    expected,
    (value, k) => Math.abs(actual[k] - value) / ([tolerance].flat()[k] ?? Number(tolerance)),
  );
  expect(Math.max(...misses), `${Array.from(actual).slice(0, 12)}`).toBeLessThanOrEqual(1);
  expect(actual).toHaveLength(expected.length);
}
