import { requireSolved, type Solution } from '@tauline/core';
import { Cholesky, invertUpper, stackRows, sum, type DenseMatrix } from '@tauline/numeric';
import { joined } from '@tauline/numeric/internal';
import { combine } from '../shards/network';
import type { BandReply } from '../site/band';
import { multiRound } from './multi-round';
import { recorder, type Estimate, type Work } from './work';

/** A band that gives no solution is widened threefold, and after this many rounds far more. */
const PATIENT_ROUNDS = 30;

/**
 * The optimum of the pooled rows, after Portnoy and Koenker (1997). Rows near the smoothed fit are gathered, and the
 * others enter as one linear term that presumes their signs. That term never exceeds their loss, and equals it where
 * the signs hold, so a solution that changes no sign is optimal.
 */
export async function exact(work: Work, factor?: number): Promise<Estimate> {
  const { tau, pool, network, context } = work;
  const smoothed = await multiRound(work, factor, 0.5);
  network.ledger.stage = 'band';
  const history = [...smoothed.history];
  const record = recorder(work, history);
  const whitener = invertUpper(new Cholesky(pool.cross as DenseMatrix).upper);
  const parts: BandReply[] = [];
  const settled: Float64Array[] = [];
  const rowsMoved = (): number => sum(parts.map(({ y }) => y.length));
  let width = (2 * smoothed.bandwidths.scale) / Math.sqrt(pool.rows);
  let sentWidth: number | undefined;
  let solution: Solution | undefined;
  for (;;) {
    const candidate = solution?.coefficients;
    const request = { tau, anchor: smoothed.beta, whitener, width, sentWidth, settled, candidate };
    const replies = await network.ask('band', { ...request, mostWrong: rowsMoved() / pool.rows });
    const wrong = sum(replies.map((reply) => reply.wrong));
    record({ step: candidate ? 'signs' : 'band', gradient: null, distance: null });
    if (solution && wrong === 0) {
      const status = solution.status === 'not-unique' ? 'not-unique' : 'optimal';
      if (status === 'not-unique')
        context.warn('not-unique', `At tau = ${tau} other coefficients may fit equally well.`);
      const checkLoss = sum(replies.map((reply) => reply.checkLoss));
      return { ...smoothed, beta: solution.coefficients, status, history, checkLoss, rowsMoved: rowsMoved() };
    }
    solution = undefined;
    if (!replies.some(({ withheld }) => withheld)) {
      parts.push(...replies.filter(({ y }) => y.length > 0));
      if (candidate) settled.push(candidate);
      sentWidth = width;
      const linear = combine(
        replies.map(({ rest }) => rest),
        () => 1,
      );
      if (parts.length > 0) {
        const x = stackRows(parts[0].x, ...parts.slice(1).map((part) => part.x));
        const y = joined(parts.map((part) => part.y));
        const weights = joined(parts.map((part) => part.weights));
        const [solved] = await context.runtime.solve(
          { x, y, weights, linear, tau },
          { signal: context.settings.signal },
        );
        if (solved.status !== 'unbounded' || width === Infinity) solution = requireSolved(solved);
      }
    }
    if (!solution) width *= history.length - smoothed.history.length < PATIENT_ROUNDS ? 3 : 1e6;
  }
}
