import { createRuntime, Frame } from '@tauline/core';
import { contrast, margins } from '@tauline/inference';
import { kernel } from '@tauline/kernel';
import { linear } from '@tauline/linear';
import { fromColumns, Random, range } from '@tauline/numeric';
import { bootstrap, crossValidate, makeFolds, resample } from '@tauline/resample';
import { chooseCandidate, summariseFolds } from '@tauline/resample/internal';
import { describe, expect, it } from 'vitest';

const tl = createRuntime().use(resample).use(linear).use(kernel);
const random = new Random(1);
const clustered = range(30).flatMap((id) => {
  const [x, effect] = [random.normal(), random.normal()];
  return range(8).map(() => ({
    id,
    half: id % 2,
    x: x + 0.01 * random.normal(),
    y: x + effect + 0.05 * random.normal(),
  }));
});

describe('the bootstrap of any model', () => {
  it("draws the model's own clusters", async () => {
    const own = await bootstrap(tl, 'linear', clustered, { formula: 'y ~ x', cluster: 'id' });
    const told = await bootstrap(tl, 'linear', clustered, { formula: 'y ~ x' }, { cluster: 'id' });
    expect(own.draws).toEqual(told.draws);
    expect(own.warnings.map(({ code }) => code)).not.toContain('unused-option');
  });

  it('keeps what the formula learnt, so that scaling a covariate scales its error', async () => {
    const x = Float64Array.from(range(200), (i) => Math.log((i + 0.5) / 200) ** 2);
    const data = { x, y: x.map((value) => value + 0.3 * random.normal()) };
    const [plain, scaled] = await Promise.all(
      ['y ~ x', 'y ~ scale(x)'].map((formula) => bootstrap(tl, 'linear', data, { formula })),
    );
    const ratio = (field) => scaled.coefficients[1][field] / plain.coefficients[1][field];
    expect(ratio('stdError') / ratio('estimate')).toBeCloseTo(1, 8);
  });

  it('gives a fit that has the draws as its uncertainty, in each group and after saving', async () => {
    const { fit, coefficients } = await bootstrap(
      tl,
      'linear',
      clustered,
      { formula: 'y ~ x', by: 'half' },
      { replicates: 30 },
    );
    const rows = contrast(tl.load(JSON.stringify(fit)), 'x');
    expect(rows.map(({ lower }) => lower)).toEqual([coefficients[1].lower, coefficients[3].lower]);
    expect(fit.groups[0].fit.uncertainty.states).toBeUndefined();
  });

  it('gives intervals and margins to a model whose predictions take more than its coefficients', async () => {
    const rows = clustered.slice(0, 80);
    const settings = { replicates: 20 };
    const curved = await bootstrap(tl, 'kernel', rows, { formula: 'y ~ x', kernel: 'linear', C: 1e5 }, settings);
    const straight = await bootstrap(tl, 'linear', rows, { formula: 'y ~ x' }, settings);
    // With a linear kernel and next to no penalty, each draw is the linear fit of the same rows.
    const [ours, theirs] = [tl.load(JSON.stringify(curved.fit)), straight.fit].map((fit) => [
      margins(fit, rows)[0].stdError,
      fit.predict({ x: [1] }, { interval: true }).columns.numbers('stdError0.5')[0],
    ]);
    ours.forEach((value, k) => expect(value / theirs[k]).toBeCloseTo(1, 1));
  });

  it('counts draws, not batches, in its progress', async () => {
    const reports = [];
    const onProgress = ({ stage, done, total }) => stage === 'bootstrap' && reports.push([done, total]);
    await tl.fit('linear', clustered, { formula: 'y ~ x', inference: 'bootstrap', replicates: 60, onProgress });
    expect(reports).toEqual(Array.from({ length: 60 }, (_, k) => [k + 1, 60]));
  });
});

describe('cross-validation', () => {
  it("keeps the model's own clusters whole", async () => {
    const own = await crossValidate(tl, 'linear', clustered, { formula: 'y ~ x', cluster: 'id' });
    const told = await crossValidate(tl, 'linear', clustered, { formula: 'y ~ x' }, { cluster: 'id' });
    expect(own.best.loss).toBe(told.best.loss);
  });

  it("scores transformed responses on the response's own scale", async () => {
    const data = range(300).map((x) => ({ x, y: 100 + x + 5 * random.normal() }));
    const tuningGrid = { formula: ['y ~ x', 'log(y) ~ 1', 'y ~ 1'] };
    const { best, candidates } = await crossValidate(tl, 'linear', data, { tau: 0.31 }, { tuningGrid });
    expect(best.options.formula).toBe('y ~ x');
    expect(candidates[1].loss).toBeCloseTo(candidates[2].loss, 8);
    const unlike = { tuningGrid: { formula: ['y ~ x', 'x ~ y'] } };
    await expect(crossValidate(tl, 'linear', data, {}, unlike)).rejects.toThrow(/cannot be compared/);
  });

  it('puts the copies of a row in one fold, but not the rows of one cell of a table', () => {
    const splitsCopies = (period) => {
      const y = Float64Array.from(range(300), (i) => i % period);
      const [{ train, test }] = makeFolds(300, { folds: 5, sample: { x: fromColumns(300, [y]), y } }, new Random(1));
      return test.some((i) => train.some((k) => y[k] === y[i]));
    };
    expect([splitsCopies(100), splitsCopies(6)]).toEqual([false, true]);
  });

  it('scores repeated rows as it scores them once', async () => {
    const once = Frame.from(clustered.slice(0, 101));
    const [plain, repeated] = await Promise.all(
      [once, Frame.concat([once, once])].map((data) =>
        crossValidate(tl, 'linear', data, { formula: 'y ~ x', tau: 0.31 }),
      ),
    );
    expect(repeated.best.loss).toBeCloseTo(plain.best.loss, 10);
  });

  it('chooses the best candidate, or the first within an error of it', () => {
    const scores = summariseFolds([
      [9, 3, 1, NaN, 0],
      [9, 3, 4, 0],
    ]);
    expect(scores.map(({ loss }) => loss)).toEqual([9, 3, 2.5, NaN]);
    expect([chooseCandidate(scores), chooseCandidate(scores, { oneError: true })]).toEqual([2, 1]);
  });
});
