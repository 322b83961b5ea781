import { Random } from '@tauline/numeric';
import { lbfgs } from '@tauline/numeric/internal';
import { describe, expect, it } from 'vitest';
import { ACTIVATIONS } from '../src/activations';
import { Backpropagation } from '../src/engine/backpropagation';
import { createHeap, HEAP_START, STEP_RULES } from '../src/engine/kernels';
import { evaluate } from '../src/network';

const tau = [0.1, 0.45, 0.8];
const [huber, lambda] = [0.3, 0.01];
const forms = {
  dense: { directions: [0, 0, 0], noncrossing: false },
  monotone: { directions: [1, 0, -1], noncrossing: true, lower: -0.5 },
};

function setUp(form, activation, count, simd = true) {
  const random = new Random(1);
  const draw = (length) => Float64Array.from({ length }, () => Math.fround(random.normal()));
  const examples = {
    x: { rows: count, cols: 3, data: draw(3 * count) },
    y: draw(count),
    weights: draw(count).map(Math.abs),
  };
  const engine = new Backpropagation({ ...forms[form], hidden: [9, 5], activation, tau }, examples, simd);
  engine.parameters.initialise(random, [0.1], true);
  return { engine, examples, rows: Int32Array.from({ length: count }, (_, i) => i) };
}

const distance = (a, b) => Math.hypot(...Array.from(a, (value, j) => value - b[j])) / Math.hypot(...b);

/** The loss as the papers write it, in double precision. */
function lossOf(network, { x, y, weights }, form) {
  let loss = 0;
  evaluate(network, x, tau).forEach((fitted, k) =>
    y.forEach((value, i) => {
      const u = value - fitted[i];
      const h = Math.abs(u) <= huber ? (u * u) / (2 * huber) : Math.abs(u) - huber / 2;
      loss += (weights[i] * (u >= 0 ? tau[k] : 1 - tau[k]) * h) / (y.length * tau.length);
    }),
  );
  const free =
    form === 'dense'
      ? network.layers.flatMap(({ weights }) => [...weights.data])
      : network.layers[0].weights.data.filter((_, o) => o % 3 === 1);
  return loss + lambda * Math.hypot(...free) ** 2;
}

describe.each(Object.keys(forms))('the %s network', (form) => {
  it.each(ACTIVATIONS)('has the gradient of central differences with %s units', (activation) => {
    const { engine, examples, rows } = setUp(form, activation, 27);
    const { parameters } = engine;
    const network = parameters.toNetwork();
    expect(engine.run(rows, { huber, lambda }) / lossOf(network, examples, form)).toBeCloseTo(1, 5);
    // Each weight is moved in the double-precision copy: by a factor where its sign is fixed.
    const slope = (array, o, signed) => {
      const held = array[o];
      const [up, down] = [1e-6, -1e-6].map((step) => {
        array[o] = signed ? held * Math.exp(step) : held + step;
        return lossOf(network, examples, form);
      });
      array[o] = held;
      return (up - down) / 2e-6;
    };
    const expected = new Float64Array(parameters.gradient.length);
    parameters.layout.layers.forEach(({ inputs, width, stride, weights, bias }, l) => {
      for (let j = 0; j < width; j++) {
        expected[bias + j] = slope(network.layers[l].bias, j, false);
        for (let i = 0; i < inputs; i++) {
          const signed = form === 'monotone' && (l > 0 || i !== 1);
          expected[weights + i * stride + j] = slope(network.layers[l].weights.data, j * inputs + i, signed);
        }
      }
    });
    network.levelWeights?.forEach((_, j, all) => (expected[parameters.layout.levelWeights + j] = slope(all, j, true)));
    expect(distance(parameters.gradient, expected)).toBeLessThan(1e-5);
  });

  it.each(ACTIVATIONS)('gets the same dropout gradient from SIMD and plain loops with %s units', (activation) => {
    const [fast, plain] = [true, false].map((simd) => {
      const { engine, rows } = setUp(form, activation, 301, simd);
      engine.run(rows, { huber, lambda, dropout: { rate: 0.3, seed: () => 2 ** 31 - 50 } });
      return engine.parameters.gradient;
    });
    expect(distance(fast, plain)).toBeLessThan(1e-5);
  });

  it('adds up the gradient of a batch that takes several passes', () => {
    const { engine, rows } = setUp(form, 'tanh', 600);
    const gradient = (part) => (engine.run(part, { huber, lambda: 0 }), Array.from(engine.parameters.gradient));
    const parts = Array.from({ length: 10 }, (_, k) => gradient(rows.subarray(60 * k, 60 * k + 60)));
    const average = parts[0].map((_, j) => parts.reduce((sum, part) => sum + part[j] / 10, 0));
    expect(distance(gradient(rows), average)).toBeLessThan(1e-5);
  });
});

it('drops the share of units asked for, and keeps the mean', () => {
  const n = 40_000;
  const { floats, kernels } = createHeap(HEAP_START + 3 * n, true);
  const [sums, bias, slopes] = [0, 1, 2].map((k) => HEAP_START + k * n);
  floats.fill(1, sums, bias);
  kernels.activate(ACTIVATIONS.indexOf('linear'), n / 8, 8, 8, sums, bias, sums, slopes, 0.2, 7);
  const values = floats.subarray(sums, bias);
  expect(new Set(values)).toEqual(new Set([0, 1.25]));
  expect(Math.abs(values.filter((value) => value === 0).length / n - 0.2)).toBeLessThan(4 * Math.sqrt(0.16 / n));
});

describe.each(STEP_RULES)('the optimiser %s', (rule) => {
  const walk = (gradients, simd) => {
    const { engine } = setUp('dense', 'relu', 4, simd);
    engine.parameters.theta.fill(0);
    gradients.forEach((g, t) => (engine.parameters.gradient.fill(g), engine.step(rule, 0.1, t + 1)));
    return -engine.parameters.theta[0] / 0.1;
  };

  it('takes the two steps that its formula gives for a constant gradient', () => {
    const first = 2 * Math.sqrt(1e-7 / (0.05 * 4));
    const expected = {
      sgd: 4,
      momentum: 2 + 3.8,
      adagrad: 1 + Math.SQRT1_2,
      adadelta: first + 2 * Math.sqrt((0.05 * first ** 2 + 1e-7) / (0.0975 * 4)),
      adam: 2,
      adamax: 2,
      nadam: 1.9 + 0.9 + 0.1 / 0.19,
    };
    expect(walk([2, 2], true) / expected[rule]).toBeCloseTo(1, 5);
  });

  it('agrees with its plain twin', () => {
    const gradients = [3, 0.5, -1, 0, 2, 0.1];
    expect(walk(gradients, true) / walk(gradients, false)).toBeCloseTo(1, 5);
  });
});

it("follows Rosenbrock's valley to its minimum by L-BFGS", () => {
  const visit = (at) => {
    const [a, b] = at;
    const gradient = Float64Array.of(-2 * (1 - a) - 400 * a * (b - a * a), 200 * (b - a * a));
    return { at, value: (1 - a) ** 2 + 100 * (b - a * a) ** 2, gradient };
  };
  expect(distance([...lbfgs(visit, Float64Array.of(-1.2, 1))].at(-1).at, [1, 1])).toBeLessThan(1e-6);
});
