import { counted, defineModel, values, type Warn } from '@tauline/core';
import { flag, optional } from '@tauline/core/internal';
import { fromColumns, PanelMatrix, sum, zeros } from '@tauline/numeric';
import { plus } from '@tauline/numeric/internal';
import { atomsAt } from './atoms';
import { distanceRule, prepare } from './coding';
import { Layout } from './engine/blocks';
import { Features, plainly } from './engine/features';
import { USUAL_RANK } from './engine/open';
import { ON_CURVE, prohibitive, solveBlocks, spreadOf } from './engine/ridge';
import { hasBandwidth } from './kernels';
import { commonOptions } from './options';
import { compact, freeCoefficients, kernelAgain, predictCurves, warnIfInexact, withUnsaved } from './state';
import { views } from './views';

/** The weights of the centre and the half-width in the lower and the upper edge. */
const EDGES = [
  [1, -1],
  [1, 1],
];

/** Beyond this many rows the kernel matrix is approximated, unless its numerical rank is low. */
const MOST_EXACT_ROWS = 2000;
/** Measured seconds of the interior point for each product in its cross-products and factorisations. */
const SECONDS_PER_PRODUCT = 5e-9;

function warnOfNegativeWidth(halfWidths: Float64Array, reach: number, warn: Warn): void {
  const count = halfWidths.filter((value) => value < -reach).length;
  if (count > 0)
    warn('negative-width', `The tube's width is negative in ${counted(count, 'row')}. Raise "widthPenalty".`);
}

/**
 * A centre f and a half-width ε = g + ε₀ that minimise
 *
 *     (λ₁/2)‖f‖² + (λ₂/2)‖g‖² + Σ max(0, |yᵢ − f(xᵢ)| − ε(xᵢ)) + νnε₀.
 */
export const tubeModel = defineModel({
  name: 'kernel-tube',
  description:
    'A tube of varying width that leaves out a share ν of the rows: heteroscedastic ν-support vector regression.',
  capabilities: [],
  options: {
    ...commonOptions,
    nu: optional(values.fraction, 0.2).help('The share of the rows outside the tube.'),
    centrePenalty: optional(values.positive, 1).help(
      'The weight of the squared norm of the centre, against the summed loss.',
    ),
    widthPenalty: optional(values.positive, 10).help('The weight of the squared norm of the half-width.'),
    nonNegativeOffset: flag(false).help('Keep the constant part of the half-width from being negative.'),
    bandwidth: optional(values.positive).help(
      'The width σ of the kernel: by default a quarter of the 0.7 quantile of the distances between rows.',
    ),
  },
  mainOptions: ['nu', 'bandwidth', 'centrePenalty', 'widthPenalty'],
  predictOptions: { kernel: kernelAgain },

  async fit(data, given, context) {
    const prepared = prepare(data, given, context);
    const { design, coding, parametric, sample } = prepared;
    const { y, weights } = sample;
    const kernel = { ...prepared.kernel, bandwidth: given.bandwidth ?? distanceRule(prepared) / 4 };
    const { rank = y.length > MOST_EXACT_ROWS ? USUAL_RANK : undefined } = given;
    const features = new Features([plainly(atomsAt(sample.x))], {
      kernel,
      parametric,
      rank,
      seed: context.settings.seed,
    });
    const work = features.rank ** 2 * (y.length + features.rank);
    context.expectSeconds(SECONDS_PER_PRODUCT * work, 'A lower "rank" or a wider "bandwidth" is quicker.');
    const [panel] = features.panels;
    const constant = zeros(1, panel.cols);
    constant.data[features.rank] = 1;
    const offset = new PanelMatrix(constant);
    try {
      const mixing = fromColumns(2, [
        [given.centrePenalty ** -0.5, 0],
        [0, given.widthPenalty ** -0.5],
      ]);
      const layout = new Layout(features.rank, parametric.length + 1, mixing);
      const linear = new Float64Array(layout.size);
      // The unpenalized columns are centred, so the constant alone carries the mean half-width.
      linear[layout.penalized + layout.free] = given.nu * sum(weights);
      const none = y.map(() => 0);
      const floor = {
        target: new Float64Array(1),
        lower: new Float64Array(1),
        upper: Float64Array.of(prohibitive(sum(weights), 1)),
      };
      const blocks = [
        { features: panel, loading: [1, 1], target: y, lower: none, upper: weights },
        { features: panel, loading: [-1, 1], target: y.map((value) => -value), lower: none, upper: weights },
        ...(given.nonNegativeOffset ? [{ features: offset, loading: [0, 1], ...floor, constraint: 'the offset' }] : []),
      ];
      const settings = { ...given, rank, checkpoint: context.checkpoint };
      const solution = await solveBlocks(layout, blocks, features.diagonal, settings, linear);
      const { objective, gap, iterations, residuals, beta } = solution;
      const curves = EDGES.map((loading) => features.expand(layout.combine(beta, loading)));
      const reach = ON_CURVE * spreadOf(y);
      const beyond = (side: number): number => sum(weights.filter((_, i) => residuals[side * y.length + i] > reach));
      warnIfInexact(solution, features.omitted, context.warn);
      const halfWidths = y.map((_, i) => -(residuals[i] + residuals[y.length + i]) / 2);
      warnOfNegativeWidth(halfWidths, reach, context.warn);
      const tau = [given.nu / 2, 1 - given.nu / 2];
      const parts = [compact({ kernel, centres: features.centres, parametric, curves })];
      const widthOffset = layout.combine(beta, [0, 1])[features.rank] * coding.response.scale;
      return {
        coefficients: tau.flatMap((level, l) => freeCoefficients(prepared, level, curves[l].free)),
        statistics: [
          {
            objective,
            gap,
            ...(hasBandwidth(kernel) && { bandwidth: kernel.bandwidth }),
            ...(rank && { traceOmitted: features.omitted }),
            offset: widthOffset,
            below: beyond(1),
            above: beyond(0),
            iterations,
          },
        ],
        rowsUsed: design.rowsUsed,
        rowsDropped: design.rowsDropped,
        state: withUnsaved({ coding, tau, parts }, { call: kernel.call }),
      };
    } finally {
      features.release();
      offset.release();
    }
  },

  predict(state, data, { kernel }, context) {
    const { rows, quantiles } = predictCurves(state, data, kernel, context);
    const [lower, upper] = quantiles;
    const halfWidth = upper.map((value, i) => (value - lower[i]) / 2);
    warnOfNegativeWidth(halfWidth, ON_CURVE * state.coding.response.scale, context.warn);
    return {
      tau: state.tau,
      rows,
      quantiles,
      columns: { centre: plus(lower, halfWidth), halfWidth },
    };
  },

  views,
});
