// The uncertainty of every figure that a mixture reports. The first of them are the mean coefficients.
import { counted, type RunContext, type Uncertainty, type Warn } from '@tauline/core';
import { jointSandwich, levelBandwidth, residualBandwidth, type Sandwich } from '@tauline/inference/internal';
import { Cholesky, fromColumns, gather, product, range, standardDeviation, takeRows } from '@tauline/numeric';
import { transpose } from '@tauline/numeric';
import { difference, rowLengths, scaleMatrix, sideBySide } from '@tauline/numeric/internal';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import { defineBootstrap, drawUncertainty, repeatUnits, runBootstrap } from '@tauline/resample/internal';
import { latentLikelihood, pack, unpack } from '../latent/likelihood';
import { laplaceLoss } from '../latent/loss';
import { LatentMaximiser } from '../latent/maximiser';
import { RANK_TOLERANCE, requireFullRank, takeWeighted, type Tools } from '../shared';
import type { Candidate } from './choose';
import { reported, sortKey, type Layout } from './layout';
import { maximiseFrom, mixtureOf, tidy, type Search } from './search';

/** The step of a numerical derivative in log σ and in the log odds of the masses. */
const LOG_STEP = 1e-5;

type Level = Pick<Candidate, 'loss' | 'parts'>;

interface Shared {
  readonly layout: Layout;
  readonly levels: readonly Level[];
  readonly search: Search;
}

/** Draws whole units. A level that does not settle gives nothing, and one that loses a class only the mean coefficients. */
export const unitDraw = defineBootstrap({
  name: 'mixed/unit-draw',
  async draw({ layout, levels, search }: Shared, tools) {
    const { rows, starts } = repeatUnits(layout.data.starts, tools.weights());
    const data = { ...layout.data, ...takeWeighted(layout.data, rows), z: takeRows(layout.data.z, rows), starts };
    requireFullRank(sideBySide([data.x, data.z]));
    const figures: (Float64Array | null)[] = [];
    for (const { loss, parts } of levels) {
      const found = await maximiseFrom(data, loss, [parts], search, tools);
      const sorted = tidy(found.parts, starts.length - 1, sortKey(layout));
      const length = sorted.masses.length === parts.masses.length ? undefined : layout.columns.length;
      figures.push(found.converged ? reported(layout, sorted).slice(0, length) : null);
    }
    if (!figures.some(Boolean)) tools.warn('not-converged', 'EM did not settle. Raise "maxIterations".');
    return figures;
  },
});

/** The uncertainty of the mean coefficients in the design's order, and the standard errors of all the figures. */
export interface MixtureInference {
  readonly uncertainty: Uncertainty;
  readonly errors: readonly (readonly (number | null)[] | undefined)[];
}

export async function bootstrapMixture(
  shared: Shared,
  replicates: number,
  context: RunContext,
): Promise<MixtureInference> {
  const { layout, levels } = shared;
  const draws = await runBootstrap(context, unitDraw, shared, { rows: layout.data.starts.length - 1, replicates });
  const figures = levels.map(({ parts }) => reported(layout, parts));
  const errors = figures.map((own, k) => {
    const short = draws.filter((draw) => draw[k] && draw[k].length < own.length).length;
    if (short > 0)
      context.warn(
        'lost-draws',
        `At ${levels[k].loss.tau} a class emptied in ${counted(short, 'draw')}, which count only for the mean coefficients.`,
      );
    return Array.from(own, (_, j) => {
      const values = draws.flatMap((draw) => draw[k]?.[j] ?? []);
      return values.length > 1 ? standardDeviation(values) : null;
    });
  });
  const meanDraws = draws.map((draw) => draw.map((own) => own && gather(own, layout.places)));
  const estimates = figures.map((own) => gather(own, layout.places));
  const tau = levels.map(({ loss }) => loss.tau);
  return { errors, uncertainty: drawUncertainty(meanDraws, { estimates, tau, interval: 'percentile' }, context.warn) };
}

/**
 * With the information I, the scores S of the units and the derivatives J of the figures by θ, the sandwich is
 * JI⁻¹·S'S·I⁻¹J'. Oakes's covariance JI⁻¹J' is the same with a root of I for S. There is none if I is singular.
 */
function sandwichOf(layout: Layout, { loss, parts }: Level, method: 'sandwich' | 'oakes'): Sandwich | undefined {
  const model = mixtureOf(layout.data, parts.masses.length);
  const theta = pack(model, parts);
  const { hessian, scores } = latentLikelihood(model)(loss, theta, 2);
  const information = hessian && new Cholesky(scaleMatrix(hessian, -1));
  if (!information || !(information.smallestPivot > RANK_TOLERANCE)) return undefined;
  const slopes = range(theta.length).map((j) => {
    // The figures are linear in the coefficients, so any step in those will do.
    const step = j < model.x.cols + parts.phi.length ? parts.sigma : LOG_STEP;
    const [above, below] = [step, -step].map((move) => reported(layout, unpack(model, theta.with(j, theta[j] + move))));
    return difference(above, below).map((change) => change / (2 * step));
  });
  return {
    bread: product(fromColumns(slopes[0].length, slopes), information.inverse()),
    scores: method === 'sandwich' ? transpose(scores) : information.upper,
  };
}

/**
 * A check loss has no curvature, so this gives the nearest maximum with its corner rounded over Hall and Sheather's
 * bandwidth. Normal errors of standard deviation 1 have σ = φ(Φ⁻¹(τ)).
 */
export async function withCurvature({ data }: Layout, { loss, parts }: Level, tools: Tools): Promise<Level> {
  if (!loss.check) return { loss, parts };
  const { tau } = loss;
  const knot = residualBandwidth(tau, levelBandwidth(tau, data.y.length), 1 / normalDensity(normalQuantile(tau))) / 2;
  const model = mixtureOf(data, parts.masses.length);
  const { theta } = await new LatentMaximiser(model, loss, tools).newton(pack(model, parts), Infinity, [knot]);
  return { loss: laplaceLoss(tau, knot), parts: unpack(model, theta) };
}

/** Each level has a likelihood of its own, so the information says nothing of how levels move together. */
export function likelihoodInference(
  layout: Layout,
  levels: readonly Level[],
  method: 'sandwich' | 'oakes',
  warn: Warn,
): MixtureInference {
  const sandwiches = levels.map((level) => sandwichOf(layout, level, method));
  for (const { loss } of levels.filter((_, k) => !sandwiches[k]))
    warn(
      'no-inference',
      `No standard errors at ${loss.tau}: the information is singular. Use fewer "components", or the bootstrap.`,
    );
  const roots = sandwiches.map((own) => own && product(own.bread, transpose(own.scores)));
  const errors = roots.map((root) => root && [...rowLengths(root)]);
  if (method === 'oakes')
    return {
      errors,
      uncertainty: { method, roots: roots.map((root) => (root ? takeRows(root, layout.places) : null)) },
    };
  const ofMeans = sandwiches.map((own) => own && { ...own, bread: takeRows(own.bread, layout.places) });
  return { errors, uncertainty: jointSandwich(ofMeans) };
}
