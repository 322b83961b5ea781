import { TaulineError, type Frame } from '@tauline/core';
import type { Options } from './options';

/** Refuses options that contradict each other, or that the method would pass over. */
export function checkOptions(options: Options, data: Frame): void {
  const { files, shards, site, method, lambda, bandwidthScale, inference = 'none', validation } = options;
  const refuse = (when: unknown, message: string): void => {
    if (when) throw new TaulineError('bad-option', message);
  };
  const tables = Array.isArray(shards);
  refuse(
    files && (tables || site !== undefined),
    'With "files", each file is a shard. Leave out "site" and tables of "shards".',
  );
  refuse((files || tables) && data.rowCount > 0, 'The shards take the place of the data. Pass [] as the data.');
  refuse(site !== undefined && shards !== undefined, 'Give "site" or "shards", not both.');
  refuse(options.reading && !files, 'The option "reading" needs "files".');
  if (lambda === undefined) {
    refuse(
      options.nonzero !== undefined || !options.standardize,
      'The options "nonzero" and "standardize" need "lambda".',
    );
  } else {
    const single = Array.isArray(lambda) && lambda.length === 1;
    refuse(
      !['multi-round', 'average', 'admm'].includes(method),
      'A penalty needs the method "multi-round", "average" or "admm".',
    );
    refuse(
      !single && (method === 'admm' || (method === 'average' && Array.isArray(lambda))),
      `The method "${method}" takes one number as "lambda".`,
    );
    refuse(inference !== 'none' || options.estimate !== undefined, 'A penalised fit has no "inference" or "estimate".');
    refuse(options.pooling === 'always', 'A penalised fit never sums matrices. Leave out "pooling".');
  }
  const chooses = lambda === 'validation' || bandwidthScale === 'validation' || (bandwidthScale?.length ?? 0) > 1;
  refuse(chooses && !validation, 'To choose "lambda" or "bandwidthScale", give held-out data as "validation".');
  refuse(
    validation && !chooses,
    'Nothing is chosen on "validation". Set "lambda" or "bandwidthScale" to "validation".',
  );
  refuse(method === 'admm' && bandwidthScale, 'ADMM does not smooth, so it takes no "bandwidthScale".');
  refuse(method === 'average' && (options.start || options.rounds), 'An average takes no "start" or "rounds".');
  refuse(
    inference === 'score' && method !== 'multi-round' && method !== 'newton',
    'Score tests need the method "multi-round" or "newton".',
  );
}
