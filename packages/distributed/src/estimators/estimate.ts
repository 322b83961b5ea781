import { admm } from './admm';
import { exact } from './exact';
import { multiRound } from './multi-round';
import { penalisedAverage, penalisedRounds } from './penalised';
import { average, bandwidths } from './start';
import { errorScale, validated, type Estimate, type Work } from './work';

async function estimateWith(work: Work, factor: number | undefined): Promise<Estimate> {
  const { method, lambda } = work.options;
  work.network.ledger.stage = method === 'average' ? 'rounds' : 'start';
  if (method === 'admm') return admm(work);
  if (method === 'exact') return exact(work, factor);
  if (method !== 'average') return lambda === undefined ? multiRound(work, factor) : penalisedRounds(work, factor);
  if (lambda !== undefined) return penalisedAverage(work);
  const beta = await average(work);
  return { beta, bandwidths: bandwidths(work, await errorScale(work, beta), factor), status: 'averaged', history: [] };
}

/** The fit of one level, at the best of the bandwidths asked for. */
export async function estimate(work: Work): Promise<Estimate> {
  const { bandwidthScale = [undefined] } = work.options;
  const candidates: Estimate[] = [];
  for (const factor of bandwidthScale === 'validation' ? [0.5, 1, 2.5, 5] : bandwidthScale)
    candidates.push(await estimateWith(work, factor));
  return validated(work, candidates);
}
