import { createRuntime, definePlugin } from '@tauline/core';
import { linear } from '@tauline/linear';
import { solvers } from '@tauline/solvers';
import { modelChecks, solverChecks, study } from '@tauline/testkit';
import { expect, it } from 'vitest';

const [auto] = solvers.solvers;
const model = linear.models.find(({ name }) => name === 'linear');

function faultySolver(solve, settings = {}) {
  const open = (matrices, given) => {
    const session = auto.open(matrices, { ...given, ...settings });
    return { solve: (step) => solve(session, step), close: () => session.close() };
  };
  return solverChecks(createRuntime().use(definePlugin({ name: 'faulty', solvers: [{ ...auto, open }] })), 'auto');
}

function faultyModel(changes, suite = {}) {
  const plugin = definePlugin({ ...linear, name: 'faulty', models: [{ ...model, ...changes }] });
  return modelChecks(createRuntime().use(plugin), 'linear', { options: { inference: 'none' }, ...suite });
}

it('catches a solver that stops early', async () => {
  const checks = faultySolver((session, step) => ({ ...session.solve(step), status: 'optimal' }), { maxIterations: 3 });
  await expect(checks['optimality certificate']()).rejects.toThrow('Property failed');
});

it('catches a solver that swaps τ and 1 − τ', async () => {
  const checks = faultySolver((session, step) => session.solve({ ...step, tau: 1 - step.tau }));
  await expect(checks['quantile counts']()).rejects.toThrow('Property failed');
});

it('catches a model that ignores weights', async () => {
  const checks = faultyModel({
    fit: (data, options, context) => model.fit(data, { ...options, weights: undefined }, context),
  });
  await expect(checks['weights as repeated rows']()).rejects.toThrow('With weights for repeats');
});

it('catches a model that changes its input', async () => {
  const checks = faultyModel({ fit: (data, ...rest) => (data.numbers('y').sort(), model.fit(data, ...rest)) });
  await expect(checks['inputs unchanged']()).rejects.toThrow('changed its data');
});

it('catches a model that loses its schema when saved', async () => {
  const fit = async (...args) => {
    const result = await model.fit(...args);
    return { ...result, state: Object.defineProperty({ ...result.state }, 'schema', { enumerable: false }) };
  };
  const checks = faultyModel({ fit });
  await checks['row order']();
  await expect(checks['save and load']()).rejects.toThrow();
});

it('wants a reason for an exemption', () => {
  expect(() => faultyModel({}, { exempt: { 'row order': '' } })).toThrow('written reason');
});

it('measures the bias, spread and coverage of a known estimator', async () => {
  const [{ bias, sd, coverage }] = await study({ truth: [0], replicates: 4000 }, (random) => {
    const noise = random.normal();
    return [{ estimate: 1 + 2 * noise, lower: noise - 1.959964, upper: noise + 1.959964 }];
  });
  for (const [{ value, error }, expected] of [
    [bias, 1],
    [sd, 2],
    [coverage, 0.95],
  ])
    expect(Math.abs(value - expected)).toBeLessThan(3.3 * error);
  expect(bias.error).toBeCloseTo(2 / Math.sqrt(4000), 2);
});
