import { Frame } from '@tauline/core';
import { condition } from '@tauline/likelihood/internal';
import { Cholesky, fromColumns, gram, integrate, multiply, multiplyTransposed } from '@tauline/numeric';
import { standardDeviation } from '@tauline/numeric';
import { addToDiagonal, brent, cubicBasis, evaluateBasis, thinPlateBasis } from '@tauline/numeric/internal';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { expect, it } from 'vitest';
import { readReference } from '../../../tools/test/data';
import { bandwidthRule } from '../src/engine/bandwidth';
import { miscalibration } from '../src/engine/calibration';
import { elfLogLikelihood, refit } from '../src/engine/elf';
import { fitMean } from '../src/engine/pilot';
import { curveBlock, learnTerm } from '../src/functional/term';
import { assemble } from '../src/regression/read';
import { learnSmooths, smoothBlock } from '../src/terms/smooth';
import { gap } from './fixtures';

const reference = readReference('functional');
const data = Frame.from(reference.data);
const [y, t, w] = ['y', 't', 'w'].map((name) => data.numbers(name));
const ones = y.map(() => 1);
const subjects = { label: 'id', codes: data.factor('id').codes, z: ones, count: 20 };
const plain = (...columns) => ({ label: 'plain', x: fromColumns(y.length, columns), penalties: [] });

it.each(['cr', 'cc', 'tp'])('has the basis and penalty of bs = "%s" in mgcv', (kind) => {
  const [x, z] = [reference.bases.x, reference.bases.z].map((values) => Float64Array.from(values));
  const basis = kind === 'tp' ? thinPlateBasis([x], 10) : cubicBasis(kind, x, 10);
  const columns = evaluateBasis(basis, [x]);
  const penalty = basis.penalty.map((own) => (0.05 * own) / (x.at(-1) - x[0]) ** 3);
  const fitted = multiply(
    columns,
    new Cholesky(addToDiagonal(gram(columns), penalty)).solve(multiplyTransposed(columns, z)),
  );
  // mgcv truncates the thin-plate basis before it removes the plane, and so keeps slightly different functions.
  expect(gap(fitted, reference.bases[kind])).toBeLessThan(kind === 'tp' ? 0.01 : 1e-9);
});

it('has the mean fits of mgcv with REML, within 1% of the spread of the response', () => {
  const coded = { rows: new Int32Array(y.length), evaluate: (name) => data.column(name) };
  const smooth = (name, ...variables) =>
    smoothBlock(learnSmooths({ name, text: '', args: variables.map((text) => ({ text })) }, coded)[0], coded);
  const grid = Float64Array.from({ length: 12 }, (_, h) => h / 11);
  const curves = fromColumns(
    12,
    Array.from(y, (_, i) => grid.map((_, h) => data.numbers(`x${h + 1}`)[i])),
  );
  const curve = (varies) =>
    curveBlock(
      learnTerm({ label: 'x', varies, sizes: [], kinds: [], smoother: { grid }, unit: 1 }, { name: 't', values: t }, 0),
      curves,
      t,
    );
  const models = {
    curve: [smooth('s', 't'), curve('position')],
    surface: [smooth('s', 't'), curve('both')],
    tensor: [smooth('te', 't', 'w')],
    plate: [smooth('s', 't', 'w')],
  };
  for (const [name, blocks] of Object.entries(models)) {
    const { eta } = fitMean({
      ...condition(assemble(y.length, [plain(ones), ...blocks], [subjects])),
      y,
      weights: ones,
    });
    expect.soft(gap(eta, reference.means[name]), name).toBeLessThan(0.01 * standardDeviation(y));
  }
});

it('eliminates the subjects from the calibration loss, and agrees with dense algebra', () => {
  const sample = { ...assemble(y.length, [plain(ones, t, w)], [subjects]), y, weights: ones };
  const start = {
    tau: 0.3,
    theta: new Float64Array(23),
    lambda: Float64Array.of(0.7),
    bandwidth: 0.2,
    sigma: 0.25,
    residualSd: 1,
  };
  const { smoothed } = refit(sample, start, { lambda: [0.7], maxIterations: 100 });
  expect(miscalibration(sample, smoothed, 0.25)).toBeCloseTo(reference.elf.calibration, 5);
});

it('has an ELF density that integrates to 1', () => {
  const density = (r) => Math.exp(elfLogLikelihood({ tau: 0.2, bandwidth: 0.7, sigma: 0.3 }, Float64Array.of(r)));
  expect(integrate(density, -40, 80)).toBeCloseTo(1, 8);
});

it('gives normal residuals the bandwidth of the normal density', () => {
  const residuals = Float64Array.from({ length: 2000 }, (_, i) => 3 * normalQuantile((i + 0.5) / 2000));
  const z = normalQuantile(0.1);
  const expected = 3 * Math.cbrt((9 * 12) / (Math.PI ** 4 * 2000 * z * z * normalDensity(z)));
  expect(bandwidthRule({ residuals, residualSd: 3, freedom: 12 })(0.1) / expected).toBeCloseTo(1, 1);
});

it.each([-3.3, 0.2, 4])("finds a minimum at %f by Brent's method", (at) => {
  const search = brent(0, 1, 10, 1e-4);
  const tried = [];
  for (let step = search.next(); !step.done; step = search.next(Math.exp(step.value - at) - step.value))
    tried.push(step.value);
  expect(Math.min(...tried.map((x) => Math.abs(x - at)))).toBeLessThan(2e-4);
  expect(tried.length).toBeLessThan(20);
});
