// The cluster bootstrap, and the schemes and intervals of Battagliola and others (2022).
import { nodesFor } from './lqmm';
import { defineTask, type RunContext } from '@tauline/core';
import { Cholesky, dot, gram, mean, multiply, range, standardDeviation } from '@tauline/numeric';
import { attemptDraw, collectDraws, requireRank, summariseDraws, wildWeight } from '@tauline/resample';
import { localCovariance } from '../density';
import { difference, plus, wald, type Summary, type Tools } from '../shared';
import { coreMethod } from './checks';
import { estimate, givenEffects, twoStep } from './estimators';
import type { LevelFit, MixedOptions } from './options';
import { drawClusters, effectOnRows, type Sample } from './sample';

interface Shared {
  readonly sample: Sample;
  readonly options: MixedOptions;
  readonly fits: readonly LevelFit[];
}

/** For one level. `oracle` is the estimate that knows the effects that were drawn. */
interface Draw {
  readonly beta: Float64Array;
  readonly oracle?: Float64Array;
}

async function redrawResponse(
  sample: Sample,
  fit: LevelFit,
  tau: number,
  options: MixedOptions,
  tools: Tools,
): Promise<Draw> {
  const {
    x,
    y,
    blocks: [block],
  } = sample;
  const [{ random }, fixed, q] = [tools, multiply(x, fit.beta), block.z.cols];
  if (options.scheme === 'cw') {
    const weights = range(block.count).map(() => wildWeight(tau, random));
    const drawn = fixed.map((value, i) => value + weights[block.codes[i]] * Math.abs(y[i] - value));
    return { beta: (await twoStep({ ...sample, y: drawn }, tau, options, tools, fit.warm)).beta };
  }
  const residuals = difference(difference(y, fixed), effectOnRows(block, fit.effects[0]));
  const donors = range(block.count).map(() => random.integer(block.count));
  const effects = fit.effects[0].map((_, k) => fit.effects[0][donors[Math.floor(k / q)] * q + (k % q)]);
  const errors = residuals.map((r) =>
    options.scheme === 'rw' ? wildWeight(tau, random) * Math.abs(r) : residuals[random.integer(y.length)],
  );
  const drawn = { ...sample, y: plus(plus(fixed, effectOnRows(block, effects)), errors) };
  return {
    beta: (await twoStep(drawn, tau, options, tools, fit.warm)).beta,
    oracle: givenEffects(drawn, effects, tau, tools).beta,
  };
}

export const clusterDraw = defineTask({
  name: 'mixed/cluster-draw',
  run: ({ sample, options, fits }: Shared, _input: null, context) =>
    attemptDraw(context, async (tools): Promise<Draw[]> => {
      if (options.method !== 'bias-adjusted' || options.scheme === 'rc') {
        const drawn = drawClusters(sample, tools.random);
        requireRank(new Cholesky(gram(drawn.x), 1e-10).rank, drawn.x.cols);
        // Quadrature has many local maxima. Draws that began at the fit would keep to its own, and vary too little.
        const afresh =
          ['lqmm', 'two-step'].includes(coreMethod(options)) && nodesFor(sample.blocks[0], options) !== 'exact';
        return (await estimate(drawn, options, tools, afresh ? undefined : fits)).map(({ beta }) => ({ beta }));
      }
      const draws: Draw[] = [];
      for (const [k, tau] of options.tau.entries())
        draws.push(await redrawResponse(sample, fits[k], tau, options, tools));
      return draws;
    }),
});

export interface Inferred {
  readonly beta: Float64Array;
  readonly draws: readonly Float64Array[];
  /** The estimate of c'β, with its standard error and interval. */
  summarise(c: Float64Array): Summary;
}

/** Runs the draws that the options ask for, and gives each level's final estimate and inference. */
export async function infer(
  sample: Sample,
  fits: readonly LevelFit[],
  options: MixedOptions,
  context: RunContext,
): Promise<Inferred[]> {
  const { level, inference, scheme } = options;
  const adjusting = options.method === 'bias-adjusted';
  const { interval = !adjusting ? 'percentile' : scheme === 'rw' || scheme === 'rrr' ? 'adjusted' : 'basic' } = options;
  const all =
    adjusting || inference !== 'none'
      ? await collectDraws(context, clusterDraw, { sample, options, fits }, options.replicates)
      : [];
  return fits.map((fit, k) => {
    const draws = all.map((draw) => draw[k].beta);
    const corrected = adjusting && draws.length > 0;
    const beta = corrected ? fit.beta.map((value, j) => 2 * value - mean(draws.map((draw) => draw[j]))) : fit.beta;
    const before = adjusting ? fit.beta : fit.uncorrected;
    const observed =
      interval === 'adjusted' && inference !== 'none'
        ? localCovariance(
            context.runtime,
            sample.x,
            difference(sample.y, effectOnRows(sample.blocks[0], fit.effects[0])),
            options.tau[k],
          )
        : undefined;
    const summarise = (c: Float64Array): Summary => {
      const point = { estimate: dot(c, beta), ...(before && { unadjusted: dot(c, before) }) };
      if (inference === 'none') return point;
      const values = draws.map((draw) => dot(c, draw));
      if (observed) {
        const ratio = standardDeviation(values) / standardDeviation(all.map((draw) => dot(c, draw[k].oracle ?? [])));
        return { ...point, ...wald(point.estimate, ratio ** 2 * dot(c, multiply(observed, c)), level) };
      }
      const summary = summariseDraws(dot(c, fit.beta), values, level, interval === 'adjusted' ? 'basic' : interval);
      const { statistic = null, pValue = null } = wald(point.estimate, (summary.stdError ?? 0) ** 2, level);
      return { ...point, ...summary, statistic, pValue };
    };
    return { beta, draws, summarise };
  });
}
