// Runs the conformance suite on everything in the all-in-one runtime. Each package lists its cases in
// test/conformance.ts. To run those of one package: npm test -- linear
import { tauline } from '@tauline/all';
import { describeModel, describeSimulation, describeSolver } from '@tauline/testkit';
import { threads } from '@tauline/threads';
import { afterAll, expect, it } from 'vitest';

const only = process.env.PACKAGE?.split(',');
const files = Object.entries(import.meta.glob('../../*/test/conformance.ts', { eager: true }));
const chosen = files.filter(([path]) => !only || only.some((name) => path.includes(`/${name}/`)));
const casesOf = (kind, among) => among.flatMap(([, file]) => file[kind] ?? []);

const executors = [threads({ workers: 2, startAfter: 0 })];
afterAll(() => executors[0].close());

for (const { name, ...suite } of casesOf('models', chosen)) describeModel(tauline, name, { executors, ...suite });
for (const { name, ...suite } of casesOf('simulations', chosen))
  describeSimulation(tauline, name, { executors, ...suite });
for (const { name, ...suite } of casesOf('solvers', chosen)) describeSolver(tauline, name, suite);

it.each(['models', 'simulations', 'solvers'])('has a case for each of the %s', (kind) => {
  const covered = casesOf(kind, files).map(({ name }) => name);
  expect(tauline[kind].map(({ name }) => name).filter((name) => !covered.includes(name))).toEqual([]);
});
