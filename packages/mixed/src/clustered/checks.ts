import { counted, listSome, TaulineError, type Warn, type ErrorCode } from '@tauline/core';
import { column, columnBasis, dot, median, range } from '@tauline/numeric';
import { withinClusters } from './estimators';
import type { LevelFit, MixedOptions } from './options';
import type { ClusteredData } from './read';
import { clusterSizes } from './sample';

/** The estimator that does the fitting, beneath any correction. */
export function coreMethod({ method, baseMethod }: MixedOptions): MixedOptions['baseMethod'] {
  return method === 'jackknife' ? baseMethod : method === 'bias-adjusted' ? 'two-step' : method;
}

function refuse(message: string, code: ErrorCode = 'bad-option'): never {
  throw new TaulineError(code, message);
}

/** Refuses an option that the chosen method would pass over. */
export function checkOptions(options: MixedOptions): void {
  const { method, interval, scheme, levelWeights, tau } = options;
  const core = coreMethod(options);
  const likelihood = core === 'lqmm' || core === 'two-step';
  const given: [name: string, changed: boolean, used: boolean][] = [
    ['baseMethod', options.baseMethod !== 'lqmm', method === 'jackknife'],
    ['effectLaw', options.effectLaw !== 'normal', likelihood],
    ['effectCovariance', options.effectCovariance !== undefined, likelihood || core === 'em'],
    ['nodes', options.nodes !== undefined, likelihood],
    ['starts', options.starts !== 1, likelihood],
    ['penalty', options.penalty !== 'lasso', core === 'koenker'],
    ['lambda', options.lambda !== 'cv', core === 'koenker'],
    ['folds', options.folds !== 5, core === 'koenker'],
    ['sharedEffects', options.sharedEffects, core === 'koenker' || core === 'fixed-effects'],
    ['scheme', scheme !== 'rw', method === 'bias-adjusted'],
  ];
  for (const [name, changed, used] of given)
    if (changed && !used) refuse(`The method "${method}" has no use for the option "${name}".`);
  if (levelWeights && (!options.sharedEffects || levelWeights.length !== tau.length))
    refuse('"levelWeights" needs "sharedEffects", and one weight for each level.');
  if (options.effectLaw === 'laplace' && ['general', 'compound-symmetry'].includes(options.effectCovariance ?? ''))
    refuse('Laplace effects are uncorrelated, so "effectCovariance" must be "identity" or "diagonal".');
  if (interval === 'adjusted' && (method !== 'bias-adjusted' || scheme === 'rc' || scheme === 'cw'))
    refuse('The "interval" can be "adjusted" only for the method "bias-adjusted" with the scheme "rw" or "rrr".');
  if (method === 'bias-adjusted' && (interval === 'normal' || interval === 'percentile'))
    refuse('For the method "bias-adjusted" the "interval" must be "adjusted" or "basic".');
}

/** Refuses random terms that the method cannot fit, and warns of clusters too small for it. */
export function checkClusters({ terms, sample }: ClusteredData, options: MixedOptions, warn: Warn): void {
  const core = coreMethod(options);
  if (terms.length === 0)
    refuse(
      'The formula needs a random term, such as (1 | id). Without one, fit the model "qrem" or "linear".',
      'bad-formula',
    );
  if (options.method === 'bias-adjusted' && options.scheme === 'cw')
    warn('unreliable-inference', 'The scheme "cw" is badly biased away from the median. Prefer "rw".');
  if (core === 'marginal') return;
  if (terms.length > 1 && core !== 'em')
    refuse(
      `The method "${core}" takes one grouping factor. Use the method "em" for nested or crossed ones.`,
      'bad-formula',
    );
  const interceptOnly = terms[0].names.join() === '(Intercept)';
  if (!interceptOnly && ['koenker', 'fixed-effects', 'canay'].includes(core))
    refuse(
      `The method "${core}" takes only (1 | id). Use "lqmm", "em" or "two-step" for random slopes.`,
      'bad-formula',
    );
  if (options.nodes === 'exact' && !(interceptOnly && options.effectLaw === 'normal'))
    refuse('"nodes" can be "exact" only for a single random intercept with a normal law.');
  sample.blocks.forEach((block, b) => {
    const [sizes, name] = [clusterSizes(block), terms[b].group.join(':')];
    const lone = sizes.filter((size) => size === 1).length;
    if (lone === block.count)
      refuse(
        `Every cluster of "${name}" has one row, so effects cannot be told from errors. Fit the model "linear".`,
        'too-few-rows',
      );
    if (lone > 0)
      warn(
        'one-row-clusters',
        `"${name}" has ${counted(lone, 'cluster')} of one row. Such a row is kept, but cannot tell its cluster's effect from its own error.`,
      );
    const extreme = options.tau.filter((tau) => median(sizes) * Math.min(tau, 1 - tau) < 1);
    if (extreme.length > 0 && (core === 'em' || core === 'fixed-effects')) {
      const cure = 'the fit is drawn towards the median. Consider the method "bias-adjusted".';
      warn(
        'small-clusters',
        `At ${listSome(extreme)} a typical cluster of "${name}" is so small that its effect sits on its most extreme row, and ${cure}`,
      );
    }
  });
}

/** The columns that have estimates. Unpenalised effects absorb whatever is constant within clusters. */
export function identifiedColumns({ design, sample }: ClusteredData, options: MixedOptions, warn: Warn): number[] {
  const core = coreMethod(options);
  const all = range(sample.x.cols);
  const free =
    core === 'canay' || core === 'fixed-effects' || (core === 'koenker' && options.lambda.toString() === '0');
  if (!free) return all;
  const { dependent } = columnBasis(withinClusters(sample.blocks[0], sample.x), 1e-7);
  const lost = dependent.map((each) => each.column).filter((j) => j > 0 || !design.schema.intercept);
  if (lost.length > 0) {
    const names = listSome(lost.map((j) => `"${design.names[j]}"`));
    warn(
      'aliased',
      `No estimate for ${names}: the effects absorb what does not vary within clusters. Use "lqmm" or "two-step" to estimate it.`,
    );
  }
  return all.filter((j) => !lost.includes(j));
}

/** Warns of a variance at 0 and of a correlation at ±1. */
export function checkBoundary(
  { terms, sample }: ClusteredData,
  fit: LevelFit,
  tau: number,
  scale: number,
  warn: Warn,
): void {
  fit.covariances?.forEach(({ cols: q, data }, b) => {
    const [{ z }, { names, group }] = [sample.blocks[b], terms[b]];
    const vanished = range(q).map(
      (a) => (data[a * q + a] * dot(column(z, a), column(z, a))) / z.rows < (0.01 * scale) ** 2,
    );
    for (const a of range(q)) {
      if (vanished[a])
        warn(
          'boundary',
          `At ${tau} the variance of "${names[a]}" between clusters of "${group.join(':')}" is all but 0, its lower bound. The term can be dropped.`,
        );
      for (const other of range(a)) {
        if (
          vanished[a] ||
          vanished[other] ||
          data[a * q + other] ** 2 < 0.998 * data[a * q + a] * data[other * q + other]
        )
          continue;
        warn(
          'boundary',
          `At ${tau} the effects "${names[other]}" and "${names[a]}" are perfectly correlated. Write "||" for "|", or drop one.`,
        );
      }
    }
  });
}
