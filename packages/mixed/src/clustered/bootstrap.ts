// The cluster bootstrap, and the schemes of Battagliola and others (2022).
import { multiply, range } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';
import { wildWeight } from '@tauline/resample';
import { defineBootstrap, repeatUnits } from '@tauline/resample/internal';
import { requireFullRank, type Tools } from '../shared';
import { estimate, givenEffects, twoStep } from './estimators';
import { nodesFor } from './lqmm';
import { coreMethod, type LevelFit, type MixedOptions } from './options';
import { clusterStarts, conditionalResiduals, effectOnRows, takeSample, type Sample } from './sample';

/** A sample with its fit at some levels. */
export interface Fitted {
  readonly sample: Sample;
  readonly options: MixedOptions;
  readonly fits: readonly LevelFit[];
}

/** For one level. `oracle` is the estimate that knows the effects that were drawn. */
export interface Draw {
  readonly beta: Float64Array;
  readonly oracle?: Float64Array;
}

/** y* = x'β + z'u* + e*, with drawn effects u* and errors e*; under `cw`, x'β plus the residuals times their cluster's weight. */
async function redrawResponse(
  sample: Sample,
  fit: LevelFit,
  tau: number,
  options: MixedOptions,
  tools: Tools,
): Promise<Draw> {
  const { x, y, blocks } = sample;
  const [block] = blocks;
  const { random } = tools;
  const fixed = multiply(x, fit.beta);
  const q = block.z.cols;
  if (options.scheme === 'cw') {
    const weights = range(block.count).map(() => wildWeight(tau, random));
    const drawn = fixed.map((value, i) => value + weights[block.codes[i]] * Math.abs(y[i] - value));
    return { beta: (await twoStep({ ...sample, y: drawn }, tau, options, tools, fit)).beta };
  }
  const residuals = conditionalResiduals(sample, fit);
  const donors = range(block.count).map(() => random.integer(block.count));
  const effects = fit.effects[0].map((_, k) => fit.effects[0][donors[Math.floor(k / q)] * q + (k % q)]);
  const errors = residuals.map((r) =>
    options.scheme === 'rw' ? wildWeight(tau, random) * Math.abs(r) : residuals[random.integer(y.length)],
  );
  const drawn = { ...sample, y: plus(plus(fixed, effectOnRows(block, effects)), errors) };
  return {
    beta: (await twoStep(drawn, tau, options, tools, fit)).beta,
    oracle: givenEffects(drawn, effects, tau, tools).beta,
  };
}

/** Whether draws are of whole clusters. Other schemes redraw the response, for each level apart. */
export function drawsClusters({ method, scheme }: MixedOptions): boolean {
  return method !== 'bias-adjusted' || scheme === 'rc';
}

async function refitClusters({ sample, options, fits }: Fitted, counts: Float64Array, tools: Tools): Promise<Draw[]> {
  const { rows, copies } = repeatUnits(clusterStarts(sample.blocks[0]), counts);
  const drawn = takeSample(sample, rows, copies);
  requireFullRank(drawn.x);
  // Quadrature has many local maxima. Draws that began at the fit would keep to its own, and vary too little.
  const afresh = ['lqmm', 'two-step'].includes(coreMethod(options)) && nodesFor(sample.blocks[0], options) !== 'exact';
  const refits = await estimate(drawn, { ...options, starts: options.starts ?? 1 }, tools, afresh ? undefined : fits);
  return refits.map(({ beta }) => ({ beta }));
}

/** One draw, at every level of some fits to the same rows. Its units are the clusters. */
export const clusterDraw = defineBootstrap({
  name: 'mixed/cluster-draw',
  async draw(parts: readonly Fitted[], tools): Promise<Draw[]> {
    const [{ sample, options, fits }] = parts;
    const draws: Draw[] = [];
    if (drawsClusters(options)) {
      const counts = tools.weights();
      for (const part of parts) draws.push(...(await refitClusters(part, counts, tools)));
    } else {
      for (const [k, tau] of options.tau.entries())
        draws.push(await redrawResponse(sample, fits[k], tau, options, tools));
    }
    return draws;
  },
});
