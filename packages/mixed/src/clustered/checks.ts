import { counted, listSome, refuseOption, TaulineError, type Condition, type Warn } from '@tauline/core';
import { levelsBiasedBySize } from '@tauline/inference/internal';
import { column, columnBasis, dot, fromColumns, median, range, residualsOf, standardDeviation } from '@tauline/numeric';
import { ALIAS_TOLERANCE, ordinaryShare } from '../shared';
import { withinClusters } from './estimators';
import { canAllowForBias, coreMethod, methodSettings, mixedOptions, type LevelFit, type MixedOptions } from './options';
import type { ClusteredData } from './read';
import { clusterSizes, type Sample } from './sample';

/** Effects whose standard deviation is under this share of the noise's have vanished. */
const LEAST_EFFECT = 0.01;
/** A squared correlation above this is perfect. */
const PERFECT = 0.998;
/** Residuals are skewed if their median lies this many standard errors of their mean away from it. */
const SKEW_DEVIATIONS = 3;

/** Refuses an option that the chosen method would pass over. */
export function checkOptions(options: MixedOptions): void {
  const { method, baseMethod, interval, scheme, levelWeights, tau } = options;
  const applies = (wanted: Condition): boolean =>
    [wanted.method].flat().includes(method) && [wanted.baseMethod ?? baseMethod].flat().includes(baseMethod);
  for (const name of Object.keys(methodSettings) as (keyof typeof methodSettings)[]) {
    if (options[name] !== mixedOptions[name].default && !methodSettings[name].some(applies))
      throw new TaulineError('bad-option', `The method "${method}" has no use for the option "${name}".`);
  }
  if (levelWeights && (!options.sharedEffects || levelWeights.length !== tau.length))
    refuseOption('levelWeights', 'needs "sharedEffects", and one weight for each level');
  if (options.effectLaw === 'laplace' && ['general', 'compound-symmetry'].includes(options.effectCovariance ?? ''))
    refuseOption('effectCovariance', 'must be "identity" or "diagonal", since Laplace effects are uncorrelated');
  if (interval === 'adjusted' && (method !== 'bias-adjusted' || scheme === 'rc' || scheme === 'cw'))
    refuseOption('interval', 'can be "adjusted" only for the method "bias-adjusted" with the scheme "rw" or "rrr"');
  if (interval === 'bias-aware' && !canAllowForBias(options))
    refuseOption('interval', 'can be "bias-aware" only for the methods "lqmm" and "two-step"');
  if (method === 'bias-adjusted' && (interval === 'normal' || interval === 'percentile'))
    refuseOption('interval', 'must be "adjusted" or "basic" for the method "bias-adjusted"');
}

/** Refuses random terms that the method cannot fit, and warns of clusters too small for it. */
export function checkClusters({ terms, sample }: ClusteredData, options: MixedOptions, warn: Warn): void {
  const core = coreMethod(options);
  if (terms.length === 0)
    throw new TaulineError(
      'bad-formula',
      'The formula needs a random term, such as (1 | id). Without one, fit the model "qrem" or "linear".',
    );
  if (options.method === 'bias-adjusted' && options.scheme === 'cw')
    warn('unreliable-inference', 'The scheme "cw" is badly biased away from the median. Prefer "rw".');
  if (core === 'marginal') return;
  if (terms.length > 1 && core !== 'em')
    throw new TaulineError(
      'bad-formula',
      `The method "${core}" takes one grouping factor. Use the method "em" for nested or crossed ones.`,
    );
  const interceptOnly = terms[0].names.join() === '(Intercept)';
  if (!interceptOnly && ['koenker', 'fixed-effects', 'canay'].includes(core))
    throw new TaulineError(
      'bad-formula',
      `The method "${core}" takes only (1 | id). Use "lqmm", "em" or "two-step" for random slopes.`,
    );
  if (options.nodes === 'exact' && !(interceptOnly && options.effectLaw === 'normal'))
    refuseOption('nodes', 'can be "exact" only for a single random intercept with a normal law');
  sample.blocks.forEach((block, b) => {
    const sizes = clusterSizes(block);
    const name = terms[b].group.join(':');
    const lone = sizes.filter((size) => size === 1).length;
    if (lone === block.count)
      throw new TaulineError(
        'too-few-rows',
        `Every cluster of "${name}" has one row, so effects cannot be told from errors. Fit the model "linear".`,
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

/** Warns of the levels at which an interval leaves out the bias of small clusters. */
export function warnOfBias({ blocks }: Sample, tau: readonly number[], cure: string, warn: Warn): void {
  const biased = levelsBiasedBySize(tau, blocks[0] ? median(clusterSizes(blocks[0])) : Infinity);
  if (biased.length === 0) return;
  warn(
    'unreliable-inference',
    `At tau = ${listSome(biased)} clusters this small bias the fit, and these intervals can miss by far. ${cure}`,
  );
}

export function checkInterval({ sample }: ClusteredData, options: MixedOptions, warn: Warn): void {
  const { method, interval = canAllowForBias(options) ? 'bias-aware' : 'percentile', inference, tau } = options;
  if (
    inference === 'none' ||
    interval === 'bias-aware' ||
    method === 'bias-adjusted' ||
    coreMethod(options) === 'marginal'
  )
    return;
  warnOfBias(
    sample,
    tau,
    'Use "lqmm" or "two-step" with the interval "bias-aware", or the method "bias-adjusted".',
    warn,
  );
}

/**
 * Skewed errors have their mean a gap away from their median. An effect that is estimated from m rows takes up about
 * gap/√m of that, and the intercept is off by as much, while its standard error falls with the number of clusters.
 */
export function checkSkew(sample: Sample, fit: LevelFit, tau: number, warn: Warn): void {
  const [block] = sample.blocks;
  const isOuter = levelsBiasedBySize([tau], 0).length > 0;
  if (!block || isOuter) return;
  const size = median(clusterSizes(block));
  const marginal = residualsOf(sample, fit.beta);
  const within = withinClusters({ ...sample, x: fromColumns(marginal.length, [marginal]) }).data;
  const gap = Math.abs(median(within));
  const isSkewed = gap > (SKEW_DEVIATIONS * standardDeviation(within)) / Math.sqrt(within.length);
  const error = standardDeviation(marginal) / Math.sqrt(block.count);
  if (isSkewed && gap / Math.sqrt(size) > error / 2)
    warn(
      'unreliable-inference',
      `At tau = ${tau} skewed errors in so many small clusters bias the intercept by more than its interval allows for. Transform the response towards symmetry, or use larger clusters.`,
    );
}

/** The columns that have estimates. Unpenalised effects absorb whatever is constant within clusters. */
export function identifiedColumns({ design, sample }: ClusteredData, options: MixedOptions, warn: Warn): number[] {
  const core = coreMethod(options);
  const all = range(sample.x.cols);
  const free =
    core === 'canay' || core === 'fixed-effects' || (core === 'koenker' && options.lambda.toString() === '0');
  if (!free) return all;
  const { dependent } = columnBasis(withinClusters(sample), ALIAS_TOLERANCE);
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
  { tau, scale, isEm }: { readonly tau: number; readonly scale: number; readonly isEm: boolean },
  warn: Warn,
): void {
  const advice = isEm
    ? 'The method "em" also loses moderate effects in small clusters: compare "lqmm".'
    : 'The term can be dropped.';
  fit.covariances?.forEach(({ cols: q, data }, b) => {
    const { z } = sample.blocks[b];
    const { names, group } = terms[b];
    const vanished = range(q).map(
      (a) => (data[a * q + a] * dot(column(z, a), column(z, a))) / z.rows < (LEAST_EFFECT * scale) ** 2,
    );
    for (const a of range(q)) {
      if (vanished[a])
        warn(
          'on-boundary',
          `At ${tau} the variance of "${names[a]}" between clusters of "${group.join(':')}" is all but 0, its lower bound. ${advice}`,
        );
      for (const other of range(a)) {
        const isPerfect = data[a * q + other] ** 2 >= PERFECT * data[a * q + a] * data[other * q + other];
        if (vanished[a] || vanished[other] || !isPerfect) continue;
        warn(
          'on-boundary',
          `At ${tau} the effects "${names[other]}" and "${names[a]}" are perfectly correlated. Write "||" for "|", or drop one.`,
        );
      }
    }
  });
}

/** Warns if gross outliers make up most of the response's spread, under a method that they sway. */
export function checkOutliers(y: Float64Array, options: MixedOptions, warn: Warn): void {
  if (['lqmm', 'em', 'two-step', 'canay'].includes(coreMethod(options)) && ordinaryShare(y) < 0.5)
    warn(
      'outlying-response',
      'A few far-out responses set the scale of this method, and distort the cluster effects. Transform the response, or use the method "koenker".',
    );
}
