import { censored } from '@tauline/censored';
import { createRuntime } from '@tauline/core';
import { expect } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

export const tl = createRuntime().use(censored);
export const uis = readData('uis');
export const formula = 'Surv(log(TIME), CENSOR) ~ TREAT + FRAC + AGE';
export const reference = readReference<{
  portnoy: { coefficients: number[]; labels: number[] };
  pengHuang: number[];
  ipcw: Record<string, { total: number; median: number[] }>;
  exact: { data: Record<string, number[]>; coefficients: number[] };
}>('censored');

export const fit = (data: unknown, options: object) =>
  tl.untyped.fit('censored', data as never, { formula, inference: 'none', ...options });
type Fit = Awaited<ReturnType<typeof fit>>;
export const estimates = ({ coefficients }: Fit) => coefficients.map(({ estimate }) => estimate ?? NaN);
export const codes = ({ warnings }: Pick<Fit, 'warnings'>) => warnings.map(({ code }) => code);

export function expectNear(actual: ArrayLike<number>, expected: ArrayLike<number>, tolerance: number) {
  expect(actual.length).toBe(expected.length);
  Array.from(actual).forEach((value, k) =>
    expect(Math.abs(value - expected[k]), `${k}: ${value}`).toBeLessThanOrEqual(tolerance),
  );
}
