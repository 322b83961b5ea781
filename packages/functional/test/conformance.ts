import { Random } from '@tauline/numeric';
import { sampleData } from '@tauline/testkit';
import { simulate, warpedBumps } from './fixtures';

const formula = 'y ~ s(x1, k = 6) + x2 + group';

const additive = [
  { title: 'smooth', options: { formula } },
  { title: 'surface and random effect', options: { formula: 'y ~ s(x1, x2, k = 12) + (1 | group)', tau: 0.3 } },
  { title: 'exact', options: { formula, loss: 'check', tau: 0.31 }, capabilities: ['check-loss'] },
  {
    title: 'bootstrap',
    options: { formula, tau: 0.6, dispersionFormula: '~ x1', inference: 'bootstrap', replicates: 3 },
  },
].map((each) => ({ name: 'additive', runs: 1, ...each }));

const onCurves = [
  { title: 'splines', options: { formula: 'y ~ curve(x1:x12, k = 5) + (1 | id)', tau: 0.3 } },
  {
    title: 'eigenfunctions over time',
    options: {
      formula: 'y ~ curve(x1:x12, varies = "both", k = 3)',
      time: 't',
      tau: 0.6,
      representation: 'eigenfunction',
      components: 2,
    },
  },
].map((each) => ({
  name: 'functional',
  runs: 1,
  data: (seed) => simulate(new Random(seed), { subjects: 12, visits: 4, points: 12 }),
  exempt: { 'far-shifted covariates': 'Here x1 is one point of a curve.' },
  ...each,
}));

const ofCurves = [{ name: 'fpca' }, { name: 'alignment', options: { clusters: 2 } }].map(({ name, options }) => ({
  name,
  runs: 1,
  data: (seed) => warpedBumps(new Random(seed), 6, 15),
  options: { columns: 'y', id: 'id', position: 't', ...options },
  exempt: { 'rows predicted alone': 'A row of a long table is one point of a curve.' },
}));

const variation = [
  {
    title: 'line',
    options: { formula: 'y ~ qss(x1, lambda = 0.37) + x2 + group' },
    data: (seed) => sampleData(seed, { rows: 150 }),
  },
  {
    title: 'shapes',
    options: { formula: 'y ~ qss(x1, constraint = "CI") + qss(x2, constraint = "D")', tau: 0.31, lambda: 1.37 },
    data: (seed) => sampleData(seed, { rows: 50 }),
  },
  {
    title: 'surface',
    options: { formula: 'y ~ qss(cbind(x1, x2), lambda = 0.5) + group', tau: 0.31 },
    data: (seed) => sampleData(seed, { rows: 40 }),
  },
].map((each) => ({ name: 'total-variation', runs: 1, ...each }));

export const models = [...additive, ...variation, ...onCurves, ...ofCurves];
