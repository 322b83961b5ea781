import { definePlugin, type Solver } from '@tauline/core';
import type { Method } from './search';
import { Session } from './session';

export { rankLimits } from './rank-limits';
export { quantileProcess, type QuantileProcess } from './process';

const DESCRIPTIONS: Record<Method, string> = {
  auto: 'Picks by shape: descent and bands of rows for tall problems, the interior point for wide or sparse ones.',
  simplex: 'The long-step simplex of Barrodale and Roberts (1973), with steepest-edge pricing.',
  'interior-point': 'The predictor-corrector method of Mehrotra (1992), with crossover to a vertex.',
  'finite-smoothing': 'The finite smoothing algorithm of Madsen and Nielsen (1993) and Chen (2007).',
};

/** The exact solvers. Each takes every kind of problem, and ends on a vertex with a dual certificate. */
export const solvers = definePlugin({
  name: 'solvers',
  module: import.meta.url,
  solvers: Object.entries(DESCRIPTIONS).map(([name, description]): Solver => ({
    name,
    description,
    supports: ['sparse', 'weights', 'rowTau', 'linear', 'constraints'],
    open: (matrices, settings) => new Session(name as Method, matrices, settings),
  })),
});
