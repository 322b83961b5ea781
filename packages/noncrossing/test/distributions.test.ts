import { Cholesky, dot, fromColumns, integrate, mean, multiply, Random } from '@tauline/numeric';
import { distributionAt, quantileAt, rearrangeLines, rearrangeSteps } from '@tauline/numeric/internal';
import { normalCdf, normalDensity, normalQuantile, studentQuantile } from '@tauline/numeric/special';
import { sampleData } from '@tauline/testkit';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { JointPlanes, levelGrid } from '../src/bayes/joint-planes';
import { reachOf } from '../src/bayes/reach';
import { processWeights } from '../src/bayes/rodrigues-fan';
import { drawPlanes, drawWave, rootMeanSquare, wave } from '../validate/designs';
import { codes, estimates, expectNear, fit, leastGap, levels, tl } from './helpers';

const bayes = (data, options) => tl.fit('bayesian', data, { formula: 'y ~ .', chains: 1, ...options });

/** The predicted density integrates to the distribution function, which inverts the quantiles. */
function expectCoherent(fitted, row, tolerance) {
  const [low, high] = fitted.predict([row], { tau: [0.1, 0.9] }).quantiles.map(([value]) => value);
  const at = [low, high, ...levels(200).map((u) => low + u * (high - low))];
  const [found] = fitted.predict([row], { at }).columns.toRows();
  const mass = (high - low) * mean(at.slice(2).map((y) => found[`density${y}`]));
  expectNear([found[`cdf${low}`], found[`cdf${high}`]], [0.1, 0.9], tolerance);
  expect(mass).toBeCloseTo(0.8, 1);
}

describe('rearrangement', () => {
  const data = sampleData(3, { rows: 30 });
  const options = { formula: 'y ~ x1 + x2 + group', tau: levels(19) };

  it('sorts the quantiles of any fit on an even grid, and their bands', async () => {
    const base = await tl.fit('linear', data, { ...options, inference: 'kernel' });
    const sorted = await tl.fit('rearranged', data, { fit: base });
    const [before, after] = [
      base.predict(data, { interval: true }),
      sorted.predict(data, { baseOptions: { interval: true } }),
    ];
    const upper = ({ columns }) => options.tau.map((level) => columns.numbers(`upper${level}`));
    for (const read of [({ quantiles }) => quantiles, upper])
      data.y.forEach((_, i) =>
        expect(read(after).map((values) => values[i])).toEqual(
          read(before)
            .map((values) => values[i])
            .sort((a, b) => a - b),
        ),
      );
    expect(Math.max(...sorted.tables.gaps.numbers('crossingRows'))).toBeGreaterThan(0);
    expect([...codes(sorted), ...codes(after)]).not.toContain('crossing');
  });

  it('weighs uneven cells by their lengths', () => {
    // The cells are 0.1, 0.4 and 0.7 long, so the value 1 fills the first 0.7 of them.
    const curve = rearrangeSteps([0.1, 0.2, 0.9], [2, 3, 1]);
    expect([0.1, 0.2, 0.8, 0.9].map((level) => quantileAt(curve, level))).toEqual([1, 1, 2, 3]);
  });

  it('of straight lines has their distribution, and is no further from a rising truth', () => {
    const property = fc.property(fc.array(fc.integer({ min: 0, max: 6 }), { minLength: 5, maxLength: 5 }), (list) => {
      const raw = { levels: [0, 0.1, 0.5, 0.6, 1], values: Float64Array.from(list) };
      const curve = rearrangeLines(raw.levels, raw.values);
      const at = (u) => {
        const k = raw.levels.findLastIndex((level) => level < u);
        return list[k] + ((u - raw.levels[k]) / (raw.levels[k + 1] - raw.levels[k])) * (list[k + 1] - list[k]);
      };
      const grid = levels(2000);
      for (const y of [1, 2.5, 4])
        expectNear([distributionAt(curve, y).cdf], [mean(grid.map((u) => Number(at(u) <= y)))], 0.003);
      expect(rootMeanSquare(grid.map((u) => quantileAt(curve, u) - 6 * u))).toBeLessThan(
        rootMeanSquare(grid.map((u) => at(u) - 6 * u)) + 1e-9,
      );
    });
    fc.assert(property, { numRuns: 30, seed: 1 });
  });

  it('gives a distribution, and refuses levels beyond the grid', async () => {
    const smooth = await tl.fit('rearranged', sampleData(1), { formula: 'y ~ x1', interpolation: 'linear' });
    expectCoherent(smooth, { x1: 1 }, 1e-9);
    expect(() => smooth.predict({ x1: [1] }, { tau: 0.01 })).toThrow('0.05 to 0.95');
    await expect(tl.fit('rearranged', data, {})).rejects.toThrow('Give either');
  });
});

it('the density between planes merges tied levels', async () => {
  const steps = await fit({ y: [0, 1, 1, 1, 3] }, { formula: 'y ~ 1', tau: [0.1, 0.3, 0.7, 0.9] });
  const [row] = steps.predict({ y: [0] }, { at: [0.5, 2] }).columns.toRows();
  expectNear([row['density0.5'], row.density2, row.cdf2], [0.4, 0.2, 0.7], 1e-12);
});

describe('the asymmetric Laplace posterior', () => {
  it('matches quadrature', async () => {
    const y = [-1.5, -0.5, -0.5, 0, 0.5, 0.5, 1.5].map((value) => value / Math.sqrt(5.5 / 6));
    // With σ integrated out, the density is (0.1 + loss)^−(n + 0.1).
    const density = (b) =>
      (0.1 + y.reduce((total, value) => total + (value - b) * (0.25 - Number(value < b)), 0)) ** -7.1;
    const [mass, first, second] = [0, 1, 2].map((power) => integrate((b) => b ** power * density(b), -60, 60, 1e-8));
    const [found] = (
      await bayes(
        { y },
        { method: 'asymmetric-laplace', inference: 'posterior', tau: 0.25, iterations: 10_000, thin: 1 },
      )
    ).coefficients;
    expect(Math.abs(found.estimate - first / mass)).toBeLessThan((4 * found.stdError) / Math.sqrt(found.effectiveSize));
    expect(found.stdError / Math.sqrt(second / mass - (first / mass) ** 2)).toBeCloseTo(1, 1);
  });

  it('has a collapsed Gaussian process equal to the one on every draw', () => {
    const [tau, variances, draws] = [
      [0.2, 0.5, 0.6],
      [0.3, 1, 2],
      [
        [1, 2],
        [4, 3],
        [0, 5],
      ],
    ];
    const inputs = tau.flatMap((level) => [level, level]);
    const kernel = (a, b) => 100 * Math.exp(-((a - b) ** 2) / (2 * 0.4 ** 2));
    const full = fromColumns(
      6,
      inputs.map((a, i) => inputs.map((b, j) => kernel(a, b) + (i === j ? variances[i >> 1] : 0))),
    );
    const expected = dot(
      new Cholesky(full).solve(draws.flat()),
      inputs.map((a) => kernel(a, 0.5)),
    );
    const { weights } = processWeights(
      tau,
      1,
      variances.map((value) => value / 2),
      0.4,
    );
    expect(
      dot(
        weights,
        draws.map((pair) => mean(pair)),
      ),
    ).toBeCloseTo(expected, 9);
  });

  it('crosses until it is adjusted, by the least bandwidth that will do', async () => {
    const data = drawPlanes(3, 25, new Random(1));
    const options = { tau: levels(9), iterations: 100, method: 'rodrigues-fan' };
    expect(codes(await bayes(data, { ...options, method: 'asymmetric-laplace' }))).toContain('crossing');
    for (const pointwise of [false, true]) {
      const adjusted = await bayes(data, { ...options, pointwise });
      expect(leastGap(adjusted.predict(data))).toBeGreaterThanOrEqual(0);
      expect(
        codes(await bayes(data, { ...options, pointwise, bandwidth: 0.98 * adjusted.statistics[0].bandwidth })),
      ).toContain('crossing');
    }
  });
});

describe('Yang-Tokdar', () => {
  const points = fromColumns(4, [
    [1, 1, 1, 1],
    [-1, 2, 0, -1],
    [-1, 0, 3, -2],
  ]);
  const grid = levelGrid(10, [0.5]);

  it('finds the furthest point along a turning direction', () => {
    const random = new Random(1);
    const cloud = fromColumns(
      200,
      [0, 1, 2, 3].map(() => random.normals(new Float64Array(200))),
    );
    const twins = [true, false].map((simd) => reachOf(cloud, 1, simd));
    for (let angle = 0; angle < 20; angle += 0.03) {
      const unit = Float64Array.of(
        Math.cos(angle),
        Math.sin(angle) * Math.cos(3 * angle),
        Math.sin(angle) * Math.sin(3 * angle),
      );
      for (const reach of twins) expect(reach(unit)[0]).toBeCloseTo(-Math.min(...multiply(cloud, [0, ...unit])), 12);
    }
  });

  it('without its processes is the linear model with t errors', () => {
    const model = new JointPlanes({ grid, points, family: 't', knots: 6 });
    model.update(Float64Array.of(...new Array(18).fill(0), 1, 2, 3, Math.log(2), -0.7));
    const df = 0.5 + 5.5 * Math.exp(-0.35);
    expectNear(
      model.planes,
      [...grid].flatMap((u) => [1 + (2 * studentQuantile(u, df)) / studentQuantile(0.9, df), 2, 3]),
      0.002,
    );
  });

  it.each(['t', 'logistic', 'uniform'])(
    'with a %s base rises at every point, and its density integrates to 1',
    (family) => {
      const model = new JointPlanes({ grid, points, family, knots: 6 });
      const random = new Random(1);
      const y = new Float64Array(1);
      const logDensity = model.likelihood(fromColumns(1, [[1], [1], [0.5]]), y);
      for (let run = 0; run < 3; run++) {
        model.update(random.normals(new Float64Array(family === 't' ? 23 : 22)).map((value) => value / 2));
        const quantiles = Array.from(grid, (_, l) =>
          [0, 1, 2, 3].map((i) =>
            dot(model.planes.subarray(3 * l, 3 * l + 3), [1, points.data[4 + i], points.data[8 + i]]),
          ),
        );
        expect(leastGap({ quantiles })).toBeGreaterThan(0);
        const heights = levels(10_000).map((u) => {
          y[0] = Math.tan(Math.PI * (u - 0.5));
          return Math.PI * (1 + y[0] ** 2) * Math.exp(logDensity());
        });
        expect(mean(heights)).toBeCloseTo(1, 2);
      }
    },
  );

  it('recovers a slope that grows with the level, with bands at any level', async () => {
    const fitted = await bayes(drawPlanes(1, 300, new Random(1)), { tau: [0.2, 0.8], iterations: 1000 });
    const truth = [0.2, 0.8].flatMap((u) => [studentQuantile(u, 3), 2 * (u - 0.5)]);
    estimates(fitted).forEach((value, k) =>
      expect(Math.abs(value - truth[k])).toBeLessThan(3 * fitted.coefficients[k].stdError),
    );
    const [row] = fitted
      .predict({ x1: [0] }, { tau: [0.2, 0.333], interval: true })
      .toFrame()
      .toRows();
    expectNear([row['lower0.2'], row['upper0.2']], [fitted.coefficients[0].lower, fitted.coefficients[0].upper], 1e-9);
    expect(row['lower0.333']).toBeGreaterThan(row['lower0.2']);
    expectCoherent(fitted, { x1: 0.5 }, 1e-9);
  });

  it('warns of a short chain', async () => {
    expect(codes(await bayes(drawPlanes(1, 30, new Random(1)), { iterations: 40 }))).toContain('poor-mixing');
  });
});

describe('curves', () => {
  const data = drawWave(300, new Random(1));
  const tau = [0.1, 0.5, 0.9];
  const x = levels(20);
  const error = ({ quantiles }) =>
    rootMeanSquare(tau.flatMap((level, k) => x.map((at, i) => quantiles[k][i] - wave(at, level))));

  it.each([
    ['bayesian', { method: 'das-ghosal', segments: [1, 5], iterations: 300, chains: 1 }],
    ['bayesian', { method: 'das-ghosal', form: 'cdf', segments: 5, iterations: 300, chains: 1 }],
    ['conditional-density', { bandwidth: [0.6, 50] }],
    ['conditional-density', { method: 'dette-volgushev' }],
    ['conditional-density', { method: 'yu-jones' }],
  ])('%s with %j follows the spread of a wave, and never crosses', async (model, options) => {
    const fitted = await tl.fit(model, data, { formula: 'y ~ x', tau, ...options });
    // The true spread is 2.2 at 0.35 and 1.1 at 0.75, against the trend of any straight line.
    const [lower, upper] = fitted.predict({ x: [0.35, 0.75] }, { tau: [0.25, 0.75] }).quantiles;
    expect(upper[0] - lower[0]).toBeGreaterThan(upper[1] - lower[1]);
    // Das-Ghosal ties every row's extremes to those of the sample, and is no better than lines in the review either.
    if (model !== 'bayesian')
      expect(error(fitted.predict({ x }))).toBeLessThan(
        error((await fit(data, { formula: 'y ~ x', tau })).predict({ x })),
      );
    expect(leastGap(fitted.predict({ x: [-1e3, -0.2, ...x, 7] }, { tau: levels(30) }))).toBeGreaterThanOrEqual(0);
    expectCoherent(fitted, { x: 0.3 }, 1e-3);
  });

  it('warns when an outlier sets the scale', async () => {
    const wild = [{ x: 0.5, y: 1e6 }, ...data.slice(0, 30)];
    expect(codes(await tl.fit('conditional-density', wild, { formula: 'y ~ x' }))).toEqual(['outlying-response']);
    expect(codes(await bayes(wild, { method: 'rodrigues-fan', tau: 0.5, iterations: 20 }))).toContain(
      'outlying-response',
    );
  });

  it('Das-Ghosal with one interval matches quadrature', async () => {
    // F(u) = 2a·u(1 − u) + u², with a uniform, on the padded range.
    const y = [0, 0.05, 0.1, 0.2, 0.3, 1];
    const likelihood = (a) =>
      y.map((value) => (value + 0.01) / 1.02).reduce((all, u) => all * (2 * a * (1 - 2 * u) + 2 * u), 1);
    const a = integrate((a) => a * likelihood(a), 0, 1) / integrate(likelihood, 0, 1);
    const fitted = await bayes({ y }, { method: 'das-ghosal', form: 'cdf', segments: 1, iterations: 20_000, thin: 10 });
    expectNear(fitted.predict({ y: [0] }, { at: 0.5 }).columns.numbers('cdf0.5'), [a / 2 + 0.25], 0.01);
  });

  it('Yu-Jones and Dette-Volgushev follow their formulas', async () => {
    const rows = {
      x: [-1.5, -1.2, -0.9, -0.3, 0, 0, 0.3, 0.9, 1.2, 1.5],
      y: [-1.2, -1.5, 0, -0.9, 0.3, -0.3, 1.2, 0, 1.5, 0.9],
    };
    const unit = Math.sqrt(dot(rows.x, rows.x) / 9);
    const kernel = rows.x.map((value) => normalDensity((value - 0.4) / unit));
    const moment = (power) =>
      dot(
        kernel,
        rows.x.map((value) => (value - 0.4) ** power),
      );
    const local = kernel.map((weight, i) => weight * (moment(2) - (rows.x[i] - 0.4) * moment(1)));
    const options = { formula: 'y ~ x', bandwidth: 1, tau: 0.4 };
    const predict = async (more) =>
      (await tl.fit('conditional-density', rows, { ...options, ...more })).predict({ x: [0.4] }).quantiles[0][0];
    const q = await predict({ method: 'yu-jones', responseBandwidth: 0.5 });
    expect(
      mean(
        rows.y.map((value) => normalCdf((q - value) / (0.5 * unit))),
        local,
      ),
    ).toBeCloseTo(0.4, 3);
    const cdf = (u) =>
      mean(
        rows.y.map((value) => Number(value <= unit * normalQuantile(u))),
        kernel,
      );
    const share = mean(levels(5000).map((u) => normalCdf((0.4 - cdf(u)) / 0.05)));
    expect(await predict({ method: 'dette-volgushev', levelBandwidth: 0.05 })).toBeCloseTo(
      unit * normalQuantile(share),
      2,
    );
  });

  it.each([
    ['bayesian', { method: 'das-ghosal', segments: 10, formula: 'y ~ x1 + x2 + visit' }, 'Use fewer covariates'],
    ['bayesian', { formula: 'I(0 * y) ~ x1' }, 'one value only'],
    ['bayesian', { formula: 'y ~ x1', bandwidth: 1 }, '"rodrigues-fan"'],
    ['bayesian', { formula: 'y ~ x1', thin: 1000 }, 'fewer than 20'],
    ['conditional-density', { method: 'yu-jones', formula: 'y ~ x1 + x2' }, 'exactly one covariate'],
  ])('%s refuses %j', (model, options, message) =>
    expect(tl.fit(model, sampleData(1), options)).rejects.toThrow(message),
  );
});
