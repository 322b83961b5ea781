// Whatever follows a fit works for every built-in model.
import { readFileSync } from 'node:fs';
import { tauline } from '@tauline/all';
import { centiles, contrast, jointTest, margins } from '@tauline/inference';
import { describe, expect, it } from 'vitest';
import { cases } from './cases';

/** Levels that are fitted, or sampled, one by one say nothing of how they move together. */
const LEVELS_APART = ['linear-linear-mcmb'];

const RESULT_TYPES = Object.keys(import.meta.glob('../../*/src/results.ts'))
  .map((path) => readFileSync(new URL(path, import.meta.url), 'utf8'))
  .join('');
const GENERAL = 'group tau term estimate stdError lower upper statistic pValue objective logLikelihood'.split(' ');

describe.each(cases)('$id', ({ id, name, options, data }) => {
  let fitted;
  const load = async () => (fitted ??= tauline.load(JSON.stringify(await tauline.untyped.fit(name, data, options))));
  const rows = data.take([0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11]);

  it('has a type for each of its tables and fields', async () => {
    const { tables, statistics, coefficients } = await load();
    const [declared] = new RegExp(`^ {4}'?${name}'?: \\{[^]*?^ {4}\\};`, 'm').exec(RESULT_TYPES);
    const names = new Set([tables, ...statistics, ...coefficients].flatMap(Object.keys));
    expect([...names].filter((each) => !GENERAL.includes(each) && !new RegExp(`\\b${each}\\b`).test(declared))).toEqual(
      [],
    );
  });

  it('keeps the uncertainty behind its errors, and gives contrasts, tests, intervals and margins from it', async () => {
    const fit = await load();
    const inferred = fit.coefficients.filter(({ stdError, lower }) => stdError > 0 || typeof lower === 'number');
    if (inferred.length === 0) return;
    expect(fit.uncertainty).toBeDefined();
    const { term, tau, estimate, stdError } = inferred[0];
    const at = (level) => `\`${term}\`${level === undefined ? '' : `@${level}`}`;
    const [row] = contrast(fit, at(tau));
    if (!('family' in inferred[0])) {
      expect(row.estimate).toBeCloseTo(estimate, 9);
      if (stdError) expect(row.stdError / stdError).toBeCloseTo(1, 6);
    }
    expect(jointTest(fit, `${at(tau)} = 0`)[0].pValue).toBeGreaterThanOrEqual(0);
    const other = inferred.find((each) => each.term === term && each.tau !== tau);
    if (other && !LEVELS_APART.includes(id))
      expect(contrast(fit, `${at(tau)} - ${at(other.tau)}`)[0].stdError).not.toBeNaN();

    const { columns } = fit.predict(rows, { interval: true });
    const lower = columns.names.filter((each) => /^lower|Lower$/.test(each));
    expect(lower.length).toBeGreaterThan(0);
    for (const each of lower) {
      const upper = columns.numbers(each.replace('lower', 'upper').replace('Lower', 'Upper'));
      expect(columns.numbers(each).some((value, i) => value < upper[i])).toBe(true);
    }
    if (name !== 'functional' && name !== 'caviar')
      expect(margins(fit, rows).some((each) => each.stdError > 0)).toBe(true);
  });

  it.runIf(tauline.untyped.model(name).capabilities.includes('quantiles'))('gives centiles', async () => {
    const fit = await load();
    expect(fit.predict(rows, { scale: 'response', sort: true }).quantiles.length).toBeGreaterThan(0);
    if (fit.predict(rows).tau.length < 2) return;
    const found = centiles(fit, rows);
    expect(found).toHaveLength(12);
    expect(found.some(({ level }) => level > 0 && level < 1)).toBe(true);
  });

  it('is given no option in vain', async () => {
    expect((await load()).warnings.filter(({ code }) => code === 'unused-option')).toEqual([]);
  });
});
