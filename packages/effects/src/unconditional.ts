// Regression of the recentred influence function (Firpo, Fortin and Lemieux 2009).
import { defineModel, listSome, option, TaulineError, values, type Warn } from '@tauline/core';
import { HEAVY_TIES, optional, planeRows, planeValues } from '@tauline/core/internal';
import { silvermanBandwidth } from '@tauline/inference/internal';
import { Cholesky, extent, gram, multiply, multiplyTransposed, sum, whiten, type DenseMatrix } from '@tauline/numeric';
import { weightedQuantiles } from '@tauline/numeric/internal';
import { normalDensity } from '@tauline/numeric/special';
import { defineBootstrap } from '@tauline/resample/internal';
import { bootstrapConditions, bootstrapLevels, bootstrapOptions, drawCount, weightsOf } from './bootstrap';
import { effectChart } from './charts';
import { linearPredictor, slopeNames, type Planes } from './planes';

/** The seconds that one draw takes for each row: for each level, and for each product of two columns. */
const ROW_SECONDS = { level: 4e-8, product: 1.5e-10 };
/** Fewer equal values than this are no heap. */
const LEAST_HEAP = 4;

interface Problem {
  /** The design in orthonormal columns, and the matrix that turns their coefficients into its own. */
  readonly z: DenseMatrix;
  readonly back: DenseMatrix;
  readonly y: Float64Array;
  readonly tau: readonly number[];
  readonly bandwidth: number;
}

interface LevelFit {
  readonly quantile: number;
  readonly density: number;
  readonly coefficients: Float64Array;
}

function densityAt(quantile: number, { y, bandwidth }: Problem, weights: Float64Array): number {
  let total = 0;
  for (let i = 0; i < y.length; i++) total += weights[i] * normalDensity((y[i] - quantile) / bandwidth);
  return total / (bandwidth * sum(weights));
}

/** Weighted least squares of q + (τ − 1{y ≤ q}) / f(q), for the quantile q and the density f of y. */
function regressInfluence(problem: Problem, weights: Float64Array): LevelFit[] {
  const { z, back, y, tau } = problem;
  const factor = new Cholesky(gram(z, weights));
  const weighted = new Float64Array(y.length);
  return Array.from(weightedQuantiles(y, weights, tau), (quantile, k) => {
    const density = densityAt(quantile, problem, weights);
    const above = quantile + tau[k] / density;
    const below = above - 1 / density;
    for (let i = 0; i < y.length; i++) weighted[i] = weights[i] * (y[i] <= quantile ? below : above);
    return { quantile, density, coefficients: multiply(back, factor.solve(multiplyTransposed(z, weighted))) };
  });
}

export const unconditionalDraw = defineBootstrap({
  name: 'effects/unconditional',
  draw: (problem: Problem, tools) => regressInfluence(problem, tools.weights()).map(({ coefficients }) => coefficients),
});

function warnOfHeaps({ y, tau }: Problem, fits: readonly LevelFit[], warn: Warn): void {
  const heaped = tau.filter((level, k) => {
    const ties = y.filter((value) => value === fits[k].quantile).length;
    return ties >= Math.max(LEAST_HEAP, HEAVY_TIES * Math.sqrt(y.length * level * (1 - level)));
  });
  if (heaped.length > 0)
    warn(
      'ties',
      `The response is heaped on its quantile at tau = ${listSome(heaped, 5)}, so the size of the effects depends on "bandwidth". Try a wider one too.`,
    );
}

export const unconditionalModel = defineModel({
  name: 'unconditional',
  description: 'Effects on the quantiles of the whole population, by regression of the recentred influence function.',
  capabilities: ['scale-equivariant', 'design-equivariant'],
  options: {
    formula: option.formula,
    tau: option.tau,
    weights: option.weights,
    cluster: option.cluster,
    bandwidth: optional(values.positive).help(
      "The width of the normal kernel for the response's density, in the response's units; Silverman's by default.",
    ),
    ...bootstrapOptions,
  },
  mainOptions: ['bandwidth'],
  conditions: bootstrapConditions,

  async fit(data, options, context) {
    const { formula, tau, weights, cluster } = options;
    const design = context.design(data, { formula, weights, cluster });
    const { x, y, schema, rowsUsed, rowsDropped } = design;
    if (x.cols === 0) throw new TaulineError('bad-formula', 'The formula has no term to estimate.');
    const [least, most] = extent(y);
    if (least === most)
      throw new TaulineError(
        'constant-response',
        `"${schema.response}" is ${least} in every row, so it has no density.`,
      );
    const perRow = ROW_SECONDS.level * (tau.length + 2) + ROW_SECONDS.product * x.cols ** 2;
    context.expectSeconds(drawCount(options) * rowsUsed * perRow, 'Fewer "replicates" are quicker.');

    const { bandwidth = silvermanBandwidth(y) } = options;
    const problem = { ...whiten(x), y, tau, bandwidth };
    const fits = regressInfluence(problem, weightsOf(design));
    warnOfHeaps(problem, fits, context.warn);
    const estimates = fits.map(({ coefficients }) => coefficients);
    const job = { shared: problem, design, estimates };
    const { uncertainty } = await bootstrapLevels(unconditionalDraw, job, options, context);
    const state: Planes = { schema, tau, coefficients: estimates };
    const statistics = fits.map(({ quantile, density }, k) => ({ tau: tau[k], quantile, density, bandwidth }));
    return { coefficients: planeRows(state), statistics, rowsUsed, rowsDropped, state, uncertainty };
  },

  // These are no quantiles of single rows, so they may well cross. Their mean is a quantile of the population.
  predict({ schema, tau, coefficients }, data, _options, context) {
    const { x, rows } = context.code(data, schema);
    return { tau, rows, quantiles: coefficients.map((beta) => planeValues(x, beta)) };
  },
  predictor: linearPredictor,
  views: (fit) => ({
    charts: { effect: () => effectChart(fit, 'Unconditional effects', slopeNames(fit.state.schema)) },
  }),
});
