import { sampleData } from '@tauline/testkit';

const ORDERED = 'Without times, the order of the rows is that of the series.';
const NEEDS_PAST = 'A row is forecast from the rows before it.';
const timed = (seed) => ({ ...sampleData(seed), step: Array.from({ length: 120 }, (_, i) => i) });
// Each group has an odd number of rows, so that the median is unique.
const long = (seed) => sampleData(seed, { rows: 303 });

export const models = [
  {
    name: 'forecast',
    options: { horizon: 2, time: 'step', known: ['x1', 'x2', 'group'] },
    data: timed,
    exempt: { 'missing rows': 'The added row repeats a time, which is refused.', 'rows predicted alone': NEEDS_PAST },
  },
  {
    name: 'forecast',
    title: 'written',
    options: { formula: 'y ~ lag(y) + x2', known: 'x2' },
    exempt: { 'row order': ORDERED, 'rows predicted alone': NEEDS_PAST },
  },
  {
    name: 'caviar',
    options: { formula: 'y ~ 1', time: 'step' },
    data: timed,
    exempt: { 'rows predicted alone': NEEDS_PAST },
  },
  { name: 'shortfall' },
  { name: 'shortfall', title: 'huber', options: { method: 'huber' } },
  { name: 'extreme', options: { tau: [0.003, 0.997], tailShare: 0.1103, replicates: 5 }, data: long },
  { name: 'extreme', title: 'direct', options: { tau: [0.0311, 0.9689], method: 'direct', replicates: 5 }, data: long },
].map((each) => ({ runs: 1, ...each }));
