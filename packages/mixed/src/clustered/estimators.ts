import { counted, TaulineError } from '@tauline/core';
import { quantileFit } from '@tauline/core/internal';
import { checkLoss, Cholesky, dot, gram, mean, multiply, range, residualsOf, type DenseMatrix } from '@tauline/numeric';
import { difference, filled, mapColumns, plus, solveNormalEquations } from '@tauline/numeric/internal';
import { RANK_TOLERANCE, type Tools } from '../shared';
import { fitEm } from './em';
import { fitKoenker } from './koenker';
import { fitLqmm } from './lqmm';
import { levelSets, type LevelFit, type MixedOptions, type Start } from './options';
import { clusterSizes, clusterStarts, dealWithinClusters, effectOnRows, takeSample, type Sample } from './sample';

function clusterMeans({ weights, blocks: [block] }: Sample, values: Float64Array): Float64Array {
  const starts = clusterStarts(block);
  const meanOver = (from: number, to: number): number => mean(values.subarray(from, to), weights?.subarray(from, to));
  return filled(block.count, (i) => meanOver(starts[i], starts[i + 1]));
}

/** Each column less its cluster means. A column that is constant within clusters becomes exactly 0. */
export function withinClusters(sample: Sample): DenseMatrix {
  const within = (values: Float64Array): Float64Array => {
    const left = difference(values, effectOnRows(sample.blocks[0], clusterMeans(sample, values)));
    return dot(left, left) > 1e-26 * dot(values, values) ? left : left.fill(0);
  };
  return mapColumns(sample.x, within);
}

/** Takes the mean over clusters off each effect. */
function centred(effects: Float64Array, q: number): Float64Array {
  const means = range(q).map((a) => mean(effects.filter((_, k) => k % q === a)));
  return effects.map((effect, k) => effect - means[k % q]);
}

/** Whether the columns can make a constant, which then carries the effects' mean. */
function spansConstant(x: DenseMatrix): boolean {
  const ones = new Float64Array(x.rows).fill(1);
  return multiply(x, solveNormalEquations(x, ones)).every((value) => Math.abs(value - 1) < 1e-7);
}

/** Plain quantile regression of y − Zu. */
export function givenEffects(
  { x, y, weights, blocks }: Sample,
  effects: Float64Array,
  tau: number,
  { runtime }: Tools,
): LevelFit {
  const response = difference(y, effectOnRows(blocks[0], effects));
  const beta = quantileFit(runtime, x, { y: response, weights, tau });
  const objective = checkLoss(residualsOf({ x, y: response }, beta), tau, weights);
  return { beta, effects: [effects], statistics: { objective } };
}

/** Canay (2011): the effects of the within estimator of the mean. */
function canayEffects(sample: Sample): Float64Array {
  const slopes = solveNormalEquations(withinClusters(sample), sample.y, sample.weights);
  const effects = clusterMeans(sample, residualsOf(sample, slopes));
  return spansConstant(sample.x) ? centred(effects, 1) : effects;
}

/** Battagliola and others (2022): the centred predictions of the mixed model become an offset. */
export async function twoStep(
  sample: Sample,
  tau: number,
  options: MixedOptions,
  tools: Tools,
  earlier?: Start,
): Promise<LevelFit> {
  const first = await fitLqmm(sample, tau, options, tools, earlier, earlier !== undefined);
  const second = givenEffects(sample, centred(first.effects[0], sample.blocks[0].z.cols), tau, tools);
  const { iterations, converged } = first.statistics;
  return { ...first, ...second, statistics: { ...second.statistics, iterations, converged } };
}

/** Free effects, with their mean moved to the intercept. */
async function fixedEffects(
  sample: Sample,
  tau: readonly number[],
  options: MixedOptions,
  tools: Tools,
): Promise<LevelFit[]> {
  const fits = await fitKoenker(sample, tau, { ...options, penalty: 'lasso' }, 0, tools);
  const centre = spansConstant(sample.x) ? mean(fits[0].effects[0]) : 0;
  const shift = solveNormalEquations(sample.x, new Float64Array(sample.y.length).fill(centre));
  return fits.map(({ beta, effects, statistics: { objective, checkLoss: own } }) => ({
    beta: plus(beta, shift),
    effects: [effects[0].map((effect) => effect - centre)],
    statistics: { objective, checkLoss: own },
  }));
}

/** The half-panel jackknife (Dhaene and Jochmans 2015): 2β − (β₁ + β₂)/2, from random halves of each cluster. */
async function jackknife(
  sample: Sample,
  options: MixedOptions,
  tools: Tools,
  earlier?: readonly Start[],
): Promise<LevelFit[]> {
  const small = clusterSizes(sample.blocks[0]).filter((size) => size < 4).length;
  if (small > 0)
    tools.warn(
      'small-clusters',
      `The jackknife needs 4 rows in a cluster to halve it. With fewer in ${counted(small, 'cluster')}, its correction is unreliable.`,
    );
  const base = { ...options, method: options.baseMethod };
  const whole = await estimate(sample, base, tools, earlier);
  const dealt = dealWithinClusters(sample.blocks[0], 2, tools.random);
  const half = (side: number): Promise<LevelFit[]> => {
    const rows = range(dealt.length).filter((i) => dealt[i] === side);
    const part = takeSample(sample, rows);
    if (new Cholesky(gram(part.x), RANK_TOLERANCE).rank < part.x.cols) {
      const message =
        'Half of the rows cannot estimate every coefficient, as the jackknife needs. Merge rare factor levels, or drop terms.';
      throw new TaulineError('lost-term', message, { kind: 'failure' });
    }
    return estimate(part, base, tools, whole);
  };
  const left = await half(0);
  const right = await half(1);
  return whole.map((fit, k) => ({
    ...fit,
    uncorrected: fit.beta,
    beta: fit.beta.map((value, j) => 2 * value - (left[k].beta[j] + right[k].beta[j]) / 2),
  }));
}

/**
 * A fit for each level. For `'bias-adjusted'` it is the two-step fit, which the draws then correct.
 * @param earlier fits to similar data, to start from
 */
export async function estimate(
  sample: Sample,
  options: MixedOptions,
  tools: Tools,
  earlier?: readonly Start[],
): Promise<LevelFit[]> {
  const { method } = options;
  if (method === 'jackknife') return jackknife(sample, options, tools, earlier);
  const fits: LevelFit[] = [];
  for (const together of levelSets(options)) {
    const [tau] = together;
    const start = earlier?.[fits.length];
    if (method === 'lqmm') fits.push(await fitLqmm(sample, tau, options, tools, start));
    else if (method === 'em') fits.push(await fitEm(sample, tau, options.maxIterations, tools, start?.warm));
    else if (method === 'koenker')
      fits.push(...(await fitKoenker(sample, together, options, Number(start?.warm?.[0] ?? options.lambda), tools)));
    else if (method === 'fixed-effects') fits.push(...(await fixedEffects(sample, together, options, tools)));
    else if (method === 'canay') fits.push(givenEffects(sample, canayEffects(sample), tau, tools));
    else if (method === 'marginal') {
      const effects = sample.blocks.map(({ count, z }) => new Float64Array(count * z.cols));
      fits.push({ ...givenEffects(sample, effects[0], tau, tools), effects });
    } else fits.push(await twoStep(sample, tau, options, tools, start));
  }
  return fits;
}
