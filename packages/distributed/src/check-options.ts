import { refuseOption, type Frame, type Warn } from '@tauline/core';
import type { Options } from './options';
import type { Shards } from './shards/network';

/** A bootstrap of fewer shards than this gives intervals that are markedly too short. */
const FEW_SHARDS = 20;

function checkSource({ files, shards, site, reading }: Options, data: Frame): void {
  const tables = Array.isArray(shards);
  if (files && (tables || site !== undefined))
    refuseOption('files', 'makes each file a shard. Leave out "site" and tables of "shards"');
  if ((files || tables) && data.rowCount > 0)
    refuseOption(files ? 'files' : 'shards', 'takes the place of the data. Pass [] as the data');
  if (site !== undefined && shards !== undefined)
    refuseOption('site', 'takes the place of "shards". Give one, not both');
  if (reading && !files) refuseOption('reading', 'needs "files"');
}

function checkPenalty({ method, lambda, nonzero, standardize, inference = 'none', estimate, pooling }: Options): void {
  if (lambda === undefined) {
    if (nonzero !== undefined || !standardize) refuseOption(standardize ? 'nonzero' : 'standardize', 'needs "lambda"');
    return;
  }
  if (!['multi-round', 'average', 'admm'].includes(method))
    refuseOption('lambda', 'does not apply here. A penalty needs the method "multi-round", "average" or "admm"');
  const single = Array.isArray(lambda) && lambda.length === 1;
  if (!single && (method === 'admm' || (method === 'average' && Array.isArray(lambda))))
    refuseOption('lambda', `must be one number for the method "${method}"`);
  if (inference !== 'none' || estimate !== undefined)
    refuseOption(inference === 'none' ? 'estimate' : 'inference', 'does not apply to a penalised fit');
  if (pooling === 'always') refuseOption('pooling', 'does not apply to a penalised fit, which never sums matrices');
}

/** Refuses options that contradict each other, or that the method would pass over. */
export function checkOptions(options: Options, data: Frame): void {
  const { method, lambda, bandwidthScale, inference, validation, start, rounds } = options;
  checkSource(options, data);
  checkPenalty(options);
  const chooses = lambda === 'validation' || bandwidthScale === 'validation' || (bandwidthScale?.length ?? 0) > 1;
  if (chooses && !validation)
    refuseOption('validation', 'must give held-out data on which to choose "lambda" or "bandwidthScale"');
  if (validation && !chooses)
    refuseOption('validation', 'has nothing to choose. Set "lambda" or "bandwidthScale" to "validation"');
  if (method === 'admm' && bandwidthScale)
    refuseOption('bandwidthScale', 'does not apply to ADMM, which does not smooth');
  if (method === 'average' && (start || rounds))
    refuseOption(start ? 'start' : 'rounds', 'does not apply to an average');
  if (inference === 'score' && method !== 'multi-round' && method !== 'newton')
    refuseOption('inference', 'cannot be "score" here. Score tests need the method "multi-round" or "newton"');
}

/** The same, for what depends on the design and the number of shards. */
export function checkShards({ method, inference }: Options, { names, pool: { schema } }: Shards, warn: Warn): void {
  if (method === 'two-step' && !(schema.intercept && schema.kept.length > 1))
    refuseOption('method', 'is "two-step", which needs an intercept and a slope');
  if (inference !== 'shard-bootstrap') return;
  if (names.length < 2) refuseOption('inference', 'is "shard-bootstrap", which needs several shards. Use "bootstrap"');
  if (names.length < FEW_SHARDS)
    warn('few-shards', `The bootstrap rests on only ${names.length} shards, so its intervals are too short.`);
}
