import { counted, defineModel, Frame, refuseOption, values } from '@tauline/core';
import { choice, columnName, notNegative, optional } from '@tauline/core/internal';
import { dot, extent, mean, rowOf, sum, type DenseMatrix } from '@tauline/numeric';
import { evenly, kMeans, mapColumns, nearestCentre, rowSquares } from '@tauline/numeric/internal';
import * as v from 'valibot';
import { deviations, jointComponents, meanCurve, meanWeights, widthOf } from '../curves/components';
import { byRow, readSample, sampleOptions, sourceOf, varianceRows, warnOfFewer } from '../curves/sample';
import { learnSmoother, requireVariation, SMOOTHING_HELP, SMOOTHINGS } from '../curves/smoother';
import { alignGroup } from './group';
import { evenCurves, jointScores, leadingScores, partsOf, separate, type AlignmentState, type Parts } from './separate';
import { alignmentViews, curveResults, groupsOf } from './views';
import { compose, fromVelocity } from './warps';

/** Time and memory grow with the square of the number of points. */
const MOST_POINTS = 300;
/** The measured time of a usual number of rounds, for each curve and pair of points. */
const CELL_SECONDS = 1e-6;

/** The pointwise variance, averaged over the domain. */
function meanVariance(curves: DenseMatrix, weights: Float64Array): number {
  const { scaled, unit } = deviations(curves, meanCurve(curves));
  return (unit * Math.sqrt(dot(rowSquares(scaled), weights) / (curves.cols - 1))) ** 2;
}

/** The weight that gives phase the variance of amplitude, or 1 if either has none. */
function balancedWeight({ aligned, logRatios }: Parts, weights: Float64Array): number {
  const ofAmplitude = meanVariance(aligned, weights);
  const ofPhase = meanVariance(logRatios, weights);
  return ofAmplitude > 0 && ofPhase > 1e-20 ? ofAmplitude / ofPhase : 1;
}

function clusterTable(
  points: readonly Float64Array[],
  centres: readonly Float64Array[],
  groups: readonly string[] | undefined,
): Frame {
  const owners = points.map((point) => nearestCentre(centres, point));
  return Frame.from(
    centres.flatMap((centre, c) =>
      (groups ? [...new Set(groups)].sort() : [undefined]).map((group) => ({
        cluster: c + 1,
        ...Object.fromEntries(Array.from(centre, (value, k) => [`score${k + 1}`, value])),
        ...(groups && { group }),
        curves: owners.filter((owner, m) => owner === c && groups?.[m] === group).length,
      })),
    ),
  );
}

export const alignmentModel = defineModel({
  name: 'alignment',
  description: 'Splits curves into aligned shapes and time warps, and finds the joint principal components of both.',
  capabilities: [],
  options: {
    ...sampleOptions,
    smoothing: choice(SMOOTHINGS, 'none').help(SMOOTHING_HELP),
    lambda: optional(notNegative, 0).help('The penalty on warping, in units of the curves.'),
    bandwidth: optional(values.positive).help(
      "Smooth the warps' slopes over this share of the domain before the joint components.",
    ),
    phaseWeight: optional(v.union([values.positive, v.literal('balanced')]), 1).help(
      'The weight of phase against amplitude in the joint components. "balanced" gives them equal variance.',
    ),
    clusters: optional(values.whole(2, 100)).help(
      'Sort the curves into this many clusters, by k-means on their first two scores.',
    ),
    starts: optional(values.whole(1, 1e4), 20).help('The number of random starts of k-means.'),
    group: columnName().help('A column of known groups, to show and to count beside the clusters.'),
    tolerance: optional(values.fraction, 0.01).help('The relative change in the template at which alignment stops.'),
    maxIterations: optional(values.whole(1), 500).help('The most rounds of alignment.'),
  },
  mainOptions: ['id', 'position', 'smoothing', 'clusters'],
  conditions: { explained: { components: false }, starts: { clusters: true } },

  async fit(data, options, context) {
    const { bandwidth, clusters, id, group } = options;
    const { warn } = context;
    const source = sourceOf(options, data);
    const { series, firstRows, rowsUsed, rowsDropped } = readSample(source, data, warn);
    const groups = group === undefined ? undefined : groupsOf(data, group, firstRows);
    const smoother = learnSmoother(source, series, options.smoothing, { explained: 0.9999 }, warn);
    if (smoother.grid.length > MOST_POINTS)
      warn(
        'curves-interpolated',
        `The curves were aligned on ${MOST_POINTS} of their ${smoother.grid.length} positions.`,
      );
    const grid = evenly(...extent(smoother.grid), Math.min(MOST_POINTS, smoother.grid.length));
    const curves = evenCurves(smoother, grid, series, warn);
    requireVariation(curves);
    context.expectSeconds(CELL_SECONDS * curves.cols * grid.length ** 2, 'Fewer curves or positions are quicker.');
    const { target, warps, template, history, converged } = await alignGroup(curves, options, context);
    if (!converged)
      warn(
        'not-converged',
        `The template had not settled after ${counted(history.length, 'iteration')}. Raise "maxIterations".`,
      );

    const parts = partsOf(curves, warps, bandwidth);
    const weights = meanWeights(grid);
    const phaseWeight = options.phaseWeight === 'balanced' ? balancedWeight(parts, weights) : options.phaseWeight;
    const [amplitude, phase] = jointComponents(
      [
        { curves: parts.aligned, weights, importance: 1 },
        { curves: parts.logRatios, weights, importance: phaseWeight },
      ],
      options,
    );
    warnOfFewer(options.components, amplitude, warn);
    const points = leadingScores(jointScores({ amplitude, phase, phaseWeight }, parts));
    const centres = clusters === undefined ? undefined : kMeans(points, clusters, options.starts, context.random());
    if (centres && centres.length !== clusters)
      refuseOption(
        'clusters',
        `is ${clusters}, but the curves have only ${counted(centres.length, 'different score')}`,
      );
    const curve = fromVelocity(template, mean(rowOf(curves, 0)));
    const state: AlignmentState = {
      smoother,
      grid,
      target,
      template: { curve, velocity: template },
      amplitude,
      phase,
      phaseWeight,
      bandwidth,
      centres,
      id,
      group,
    };
    const integrated = (each: DenseMatrix): number => widthOf(grid) * meanVariance(each, weights);
    return {
      coefficients: varianceRows(amplitude),
      statistics: [
        {
          curves: series.length,
          iterations: history.length,
          originalVariance: integrated(curves),
          amplitudeVariance: integrated(parts.aligned),
          phaseVariance: integrated(mapColumns(warps, (warp) => compose(curve, warp))),
          phaseWeight,
          explained: sum(amplitude.shares),
        },
      ],
      tables: { history: Frame.from(history), ...(centres && { clusters: clusterTable(points, centres, groups) }) },
      rowsUsed,
      rowsDropped,
      state,
    };
  },

  readsOtherRows: ({ smoother }) => smoother.source.kind === 'long',
  predict(state, data, _options, { warn }) {
    const separated = separate(state, data, warn);
    return byRow(separated.found, curveResults(separated));
  },

  views: ({ state }, data, { warn }) => alignmentViews(state, data, warn),
});
