import { TaulineError } from './errors';
import type { Solution } from './solver';

const REASONS = {
  unbounded: 'the objective falls without end. Check the linear term and the constraints.',
  infeasible: 'the constraints contradict each other.',
  'iteration-limit': 'the solver ran out of iterations. Raise "maxIterations".',
};

/** Returns a solution that is optimal, and throws the reason for one that is not. */
export function requireSolved(solution: Solution): Solution {
  const { status, tau } = solution;
  if (status === 'optimal' || status === 'not-unique') return solution;
  const message = `No fit${tau === undefined ? '' : ` at level ${tau}`}: ${REASONS[status]}`;
  throw new TaulineError(status, message, { kind: status === 'infeasible' ? 'input' : 'failure' });
}
