import { createRuntime } from '@tauline/core';
import { expect } from 'vitest';
import { readData } from '../../../tools/test/data';
import { mixed } from '../src';

export const tl = createRuntime().use(mixed);
export const sleep = readData('sleepstudy');
export const estimates = (fit) => fit.coefficients.map(({ estimate }) => estimate);
export const errors = (fit) => fit.coefficients.map(({ stdError }) => stdError);
export const codes = (fit) => fit.warnings.map(({ code }) => code);
export const fitMixed = (data, options) => tl.fit('mixed', data, { inference: 'none', ...options });

export function expectNear(found, expected, tolerance, { relative = false } = {}) {
  expect(found).toHaveLength(expected.length);
  expected.forEach((value, j) =>
    expect(Math.abs(found[j] - value), `${found[j]} against ${value}`).toBeLessThanOrEqual(
      tolerance * (relative ? Math.abs(value) : 1),
    ),
  );
}

export function expectRising(values) {
  expect(values.length).toBeGreaterThan(1);
  for (let k = 1; k < values.length; k++)
    expect(values[k]).toBeGreaterThanOrEqual(values[k - 1] - 1e-10 * Math.abs(values[k]));
}

/** Rows of clusters. `cluster` draws what a cluster shares and returns the maker of its rows. */
export function panel(clusters, size, cluster) {
  return Array.from({ length: clusters }, (_, id) => {
    const row = cluster(id);
    return Array.from({ length: size }, (_row, j) => ({ id, ...row(j) }));
  }).flat();
}

/** The benchmark design of Battagliola and others (2022). */
export function benchmark(random, clusters = 500, size = 6) {
  return panel(clusters, size, () => {
    const u = random.normal();
    return () => {
      const x = random.uniform();
      return { x, u, y: 1 + x + u + (1 + 0.4 * x) * random.normal() };
    };
  });
}

/** Scenario 5 of Bar, Booth and Wells (2023): x1 to x5 matter. */
export function sparseSignal(random, candidates = 500, noise = (x1) => 0.1 + x1) {
  const draw = (j) => Float64Array.from({ length: 200 }, () => (j < 5 ? random.uniform() : 0.1 * random.normal()));
  const x = Array.from({ length: candidates }, (_, j) => draw(j));
  const y = x[0].map(
    (x1, i) => 1 - 3 * x1 + 2 * x[1][i] + 2 * x[2][i] - x[3][i] - 2 * x[4][i] + noise(x1) * random.normal(),
  );
  return { y, ...Object.fromEntries(x.map((values, j) => [`x${j + 1}`, values])) };
}

/** The labour-pain trial, coded as by Alfò, Salvati and Ranalli (2017). */
export function labour(from = 1) {
  return readData('labor-pain', { extra: true })
    .toRows()
    .slice(from)
    .map((row) => ({ ...row, Time: Number(row.time) / 30 - 1 }));
}
