import { Random } from '@tauline/numeric';
import { expect, it } from 'vitest';
import { distance, estimates, simulate, tl } from './fixtures';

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
