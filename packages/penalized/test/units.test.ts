import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { distance, estimate, estimates, simulate, tl } from './fixtures';

const data = simulate(new Random(2), 80, 4, [2, -1]);
const small = { ...data, y: data.y.map((y) => 1e-6 * y) };
const outlying = { ...data, y: data.y.map((y, i) => (i === 0 ? 1e9 : y)) };

it.each(['mllqa', 'lqa', 'perturbed-lqa'] as const)(
  'scales a Gaussian fit by %s with a small response',
  async (method) => {
    const plain = await tl.fit('penalized-glm', data, { formula: 'y ~ .', method, lambda: 0.2 });
    const scaled = await tl.fit('penalized-glm', small, { formula: 'y ~ .', method, lambda: 0.2e-6 });
    expect(
      distance(
        estimates(plain),
        estimates(scaled).map((value) => 1e6 * value),
      ),
    ).toBeLessThan(1e-3);
  },
);

it.each([
  ['penalized', { lambda: 'bic', pathLength: 5 }, 'outlying-response', outlying],
  ['globally-adaptive', { tau: [0.4, 0.6], transform: 'none', method: 'unconstrained' }, 'outlying-response', outlying],
  ['penalized', { lambda: 0.05, smoothing: 'gaussian' }, 'wide-bandwidth', { ...data, y: data.y.map((y) => y / 20) }],
  ['dantzig', { slack: 0.1, tau: [0.4, 0.6] }, 'small-response', small],
])('%s with %j warns "%s" only when it must', async (model, options, code, hard) => {
  const codes = async (rows) =>
    (await tl.untyped.fit(model, rows, { formula: 'y ~ .', ...options })).warnings.map((warning) => warning.code);
  expect(await codes(hard)).toContain(code);
  expect(await codes(data)).not.toContain(code);
});

it.each(['ridge', 'elastic-net'] as const)('tunes the %s far enough for a large response', async (penalty) => {
  const large = { ...data, y: data.y.map((y) => 1e6 * y) };
  const fit = await tl.fit('penalized', large, { formula: 'y ~ .', penalty, folds: 3, pathLength: 15 });
  expect(Math.abs(estimate(fit, 'x1') / 1e6 - 2)).toBeLessThan(0.4);
});

it.each(['elastic-net', 'berhu'] as const)('fits the %s alike however far out an outlier lies', async (penalty) => {
  const near = { ...data, y: data.y.map((y, i) => (i === 0 ? 20 : y)) };
  const fit = async (rows) => estimates(await tl.fit('penalized', rows, { formula: 'y ~ .', penalty, lambda: 0.02 }));
  expect(distance(await fit(outlying), await fit(near))).toBeLessThan(1e-5);
});

it('still reaches a far-out response that a covariate explains', async () => {
  const rows = { ...data, y: data.y.map((y, i) => (i === 0 ? 1e3 : y)), own: data.y.map((_, i) => Number(i === 0)) };
  const fit = await tl.fit('penalized', rows, { formula: 'y ~ .', penalty: 'ridge', lambda: 1e-5 });
  expect(fit.predict(rows).quantiles[0][0]).toBeCloseTo(1e3, 3);
});

it('tunes the fused adaptive lasso in spite of an outlier', async () => {
  const options = { formula: 'y ~ .', method: 'fused-adaptive-lasso', tau: [0.4, 0.6], pathLength: 6 } as const;
  expect(Math.abs(estimate(await tl.fit('dantzig', outlying, options), 'x1') - 2)).toBeLessThan(0.4);
});
