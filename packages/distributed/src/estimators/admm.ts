import { dot, sum } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { shrink } from '@tauline/solvers/proximal';
import { meanOver } from '../shards/network';
import { penalisedStart, penaltyFactors } from './penalised';
import { bandwidths, startingPoint } from './start';
import { recorder, type Estimate, type Round, type Work } from './work';

/**
 * Consensus ADMM (Boyd and others 2011) for the check loss itself, with any lasso penalty. The tie between a site's
 * coefficients and the consensus weighs as a share of a site's rows, so that large shards do not slow it.
 */
export async function admm(work: Work): Promise<Estimate> {
  const { tau, options, pool, network, context } = work;
  const { tolerance, rounds = 5000 } = options;
  const lambda = Array.isArray(options.lambda) ? options.lambda[0] : undefined;
  const start = await (lambda === undefined ? startingPoint(work) : penalisedStart(work));
  const count = network.names.length;
  const settings = { tau, gamma: 3 / start.scale, tie: Math.max(1, pool.rows / count / 10) };
  const l1 = penaltyFactors(work).map((factor) => factor * (lambda ?? 0) * pool.rows);
  network.ledger.stage = 'rounds';
  const history: Round[] = [];
  const betas = [start.beta];
  const record = recorder(work, history);
  let residual = Infinity;
  while (residual >= tolerance && betas.length <= rounds) {
    const first = Math.max(0, betas.length - 2);
    const answers = await network.ask('consensus', { ...settings, first, betas: betas.slice(first) });
    const behind = [...answers.keys()].filter((k) => !answers[k]);
    const replayed = behind.length > 0 ? await network.ask('consensus', { ...settings, first: 0, betas }, behind) : [];
    behind.forEach((k, at) => (answers[k] = replayed[at]));
    const all = answers.filter((answer) => answer !== null);
    const mean = meanOver(all, 'proposal', count);
    const beta = shrink({ l1 }, mean, 1 / (count * settings.gamma * settings.tie));
    const move = difference(beta, betas[betas.length - 1]);
    residual = Math.sqrt(Math.max(sum(all.map(({ gap }) => gap)) / pool.rows, dot(move, move))) / start.scale;
    betas.push(beta);
    record({ step: 'admm', gradient: residual, distance: null });
  }
  const status = residual < tolerance ? 'converged' : 'round-limit';
  if (status !== 'converged')
    context.warn(
      'not-converged',
      `At tau = ${tau} ADMM stopped with residuals of ${residual.toPrecision(2)}. Raise "rounds".`,
    );
  return { beta: betas[betas.length - 1], bandwidths: bandwidths(work, start.scale), status, history, lambda };
}
