import { Cholesky, invertUpper, maxAbs, type DenseMatrix } from '@tauline/numeric';
import { joinSplits, joinVerdicts, solveFromBand, type Scans } from '@tauline/solvers/internal';
import { matchesLinear, roundoffAt } from '../inference/exact-density';
import { type ResidualSketch } from '../site/residuals';
import { multiRound } from './multi-round';
import { recorder, type Estimate, type Round, type Work } from './work';

/** A residual under this share of the size of the fitted values is rounding error. */
const ROUNDING = 1e-13;

/** The scans of all the shards. Each is a round in `history`, and each verification renews `sketches`. */
function shardScans(work: Work, history: Round[], sketches: ResidualSketch[]): Scans {
  const { pool, network } = work;
  const record = recorder(work, history);
  return {
    count: pool.rows,
    async split(band) {
      const parts = await network.ask('split', band);
      record({ step: 'band', gradient: null, distance: null });
      return joinSplits(parts);
    },
    async verify(band, candidate, most) {
      const roundoff = matchesLinear(work) ? roundoffAt(work, candidate) : undefined;
      const parts = await network.ask('verify', { band, candidate, share: most / pool.rows, roundoff });
      sketches.splice(0, Infinity, ...parts.flatMap(({ sketch }) => sketch ?? []));
      record({ step: 'signs', gradient: null, distance: null });
      return joinVerdicts(parts);
    },
  };
}

/** The optimum of the pooled rows. The smoothed fit takes the place of a sample's: it is nearer, and moves no row. */
export async function exact(work: Work, factor?: number): Promise<Estimate> {
  const { tau, pool, network, context } = work;
  const smoothed = await multiRound(work, factor, 0.5);
  network.ledger.stage = 'band';
  const history = [...smoothed.history];
  const band = {
    tau,
    anchor: smoothed.beta,
    root: invertUpper(new Cholesky(pool.cross as DenseMatrix).upper),
    width: (2 * smoothed.bandwidths.scale) / Math.sqrt(pool.rows),
    tolerance: ROUNDING * maxAbs(smoothed.beta),
  };
  const sketches: ResidualSketch[] = [];
  const scans = shardScans(work, history, sketches);
  const { coefficients, status, objective, rowsMoved } = await solveFromBand(scans, band, context);
  if (status === 'not-unique') context.warn('not-unique', `At tau = ${tau} other coefficients may fit equally well.`);
  return { ...smoothed, beta: coefficients, status, history, checkLoss: objective, rowsMoved, sketches };
}
