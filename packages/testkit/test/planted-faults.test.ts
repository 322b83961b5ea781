import { createRuntime, definePlugin } from '@tauline/core';
import { linear } from '@tauline/linear';
import { solvers } from '@tauline/solvers';
import { modelChecks, solverChecks, study } from '@tauline/testkit';
import { expect, it } from 'vitest';
import { forgetful } from './forgetful';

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

it.each([
  [
    'higher levels lie higher',
    'The mean prediction',
    (options) => ({ ...options, tau: options.tau.map((tau) => 1 - tau) }),
  ],
  ['weights count', 'Opposite weights', (options) => ({ ...options, weights: undefined })],
])('fails "%s" for a model that claims nothing', async (check, message, spoil) => {
  const checks = faultyModel({
    capabilities: [],
    fit: (data, options, context) => model.fit(data, spoil(options), context),
    predict: (...args) => ({ ...model.predict(...args), tau: [0.31, 0.73] }),
  });
  await expect(checks[check]()).rejects.toThrow(message);
});

it.each([
  ['formula', 'After a fit to other data'],
  ['text', 'the same numbers in their state'],
  ['number', 'Nothing is kept'],
])('catches a model that keeps its state in a map, under a key of %s', async (key, message) => {
  const checks = modelChecks(createRuntime().use(forgetful), 'forgetful', { options: { key } });
  await checks['save and load']();
  await expect(checks['state in a new process']()).rejects.toThrow(message);
});

it('catches a model that takes the order of the levels for a number', async () => {
  const fit = (data, ...rest) => {
    const labels = data.toRows().map(({ group }) => group);
    const [first] = labels.toSorted();
    const y = data.numbers('y').map((value, i) => value + Number(labels[i] === first));
    return model.fit(data.with({ y }), ...rest);
  };
  await expect(faultyModel({ fit })['level names']()).rejects.toThrow('renamed');
});

it('catches a model that loses digits of a covariate', async () => {
  const fit = (data, ...rest) => model.fit(data.with({ x1: data.numbers('x1').map(Math.fround) }), ...rest);
  await expect(faultyModel({ fit })['far-shifted covariates']()).rejects.toThrow('100,000 added');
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
