import { describe, expect, it } from 'vitest';
import { readReference } from '../../../tools/test/data';
import { barro, distance, estimate, estimates, selected, tl } from './fixtures';

const { glm } = readReference('penalized');
const y = barro.numbers('y');
const responses = {
  gaussian: y,
  logistic: y.map((value) => Number(value > 2)),
  poisson: y.map((value) => Math.round(Math.abs(value))),
};
const fit = (options, family = 'gaussian') =>
  tl.fit('penalized-glm', barro.with({ y: responses[family] }), { formula: 'y ~ .', family, ...options });

describe.each(Object.keys(responses))('the %s family', (family) => {
  it('matches glmnet', async () => {
    expect(distance(estimates(await fit({ penalty: 'lasso', lambda: 0.03 }, family)), glm[family].lasso)).toBeLessThan(
      1e-5,
    );
    // glmnet divides the Gaussian ridge part by the spread of the response.
    const spread = Math.sqrt(
      y.reduce((total, value) => total + value ** 2, 0) / y.length - glm.gaussian.estimate[0] ** 2,
    );
    const lambda = 0.015 + 0.015 / (family === 'gaussian' ? spread : 1);
    expect(
      distance(
        estimates(await fit({ penalty: 'elastic-net', lambda, alpha: 0.015 / lambda }, family)),
        glm[family].net,
      ),
    ).toBeLessThan(1e-5);
  });

  it('is the maximum likelihood fit at λ = 0, with its standard errors', async () => {
    const result = await fit({ lambda: 0, inference: 'oracle' }, family);
    expect(distance(estimates(result), glm[family].estimate)).toBeLessThan(1e-6);
    expect(
      distance(
        result.coefficients.map(({ stdError }) => stdError),
        glm[family].stdError,
      ),
    ).toBeLessThan(1e-6);
  });
});

it.each([
  ['lla', [-2.74593, 0.89184, 0.53236]],
  ['mllqa', [-2.7075, 0.77471, 0.45704]],
])('takes one step of %s as R does', async (method, expected) => {
  const result = await fit({ method, lambda: 0.2 });
  expect(
    distance(
      ['lgdp2', 'mse2', 'Iy2'].map((term) => estimate(result, term)),
      expected,
    ),
  ).toBeLessThan(1e-4);
  expect(selected(result)).toHaveLength(9);
});

it('keeps the best iterate of MLLQA, whose objective can rise', async () => {
  const result = await fit({ lambda: 0.2, steps: 4 });
  expect(distance(result.tables.iterations.numbers('objective'), [2.05986, 2.05916, 2.06574, 2.07744])).toBeLessThan(
    1e-4,
  );
  expect(result.statistics[0].objective).toBeCloseTo(2.05916, 4);
});

it.each(['lqa', 'perturbed-lqa'])('reaches the lasso by %s', async (method) => {
  expect(
    distance(estimates(await fit({ penalty: 'lasso', method, lambda: 0.03, steps: 2000 })), glm.gaussian.lasso),
  ).toBeLessThan(2e-3);
});

it.each(['safe', 'strong', 'sequential'])(
  'discards columns by the %s rule without changing the fit',
  async (screeningRule) => {
    const [screened, full] = [
      await fit({ penalty: 'lasso', lambda: 0.9, screeningRule }),
      await fit({ penalty: 'lasso', lambda: 0.9, screeningRule: 'none' }),
    ];
    expect(screened.statistics[0].discarded).toBeGreaterThan(0);
    expect(distance(estimates(screened), estimates(full))).toBeLessThan(1e-8);
  },
);

it.each(['elastic-net', 'ridge'])('chooses the same %s whatever the units of the response', async (penalty) => {
  const base = await fit({ penalty, pathLength: 20 });
  for (const unit of [1e-4, 100]) {
    const data = barro.with({ y: y.map((value) => value * unit) });
    const scaled = await tl.fit('penalized-glm', data, { formula: 'y ~ .', penalty, pathLength: 20 });
    expect(
      distance(
        estimates(scaled).map((value) => value / unit),
        estimates(base),
      ),
    ).toBeLessThan(1e-5);
  }
  const { lambda, alpha } = base.statistics[0];
  expect(distance(estimates(await fit({ penalty, lambda, alpha })), estimates(base))).toBeLessThan(1e-5);
});

it('starts from a ridge when the classes are separated', async () => {
  const data = barro.with({ y: barro.numbers('Iy2').map((value) => Number(value > 0)) });
  const options = { formula: 'y ~ Iy2 + pol2', family: 'logistic', lambda: 0.05 } as const;
  expect(selected(await tl.fit('penalized-glm', data, options))).toEqual(['Iy2']);
  await expect(tl.fit('penalized-glm', data, { ...options, pilot: 'unpenalized' })).rejects.toThrow('separated');
});
