import {
  described,
  Frame,
  listSome,
  parseLinearRelations,
  TaulineError,
  values,
  type OptionValues,
  type RunContext,
  type Warn,
} from '@tauline/core';
import {
  Cholesky,
  column,
  crossProduct,
  fromColumns,
  multiply,
  product,
  transpose,
  type DenseMatrix,
} from '@tauline/numeric';
import * as v from 'valibot';
import { Centring } from './centring';
import { summariseChains, type PosteriorSummary } from './chain-summary';
import { chainTables, chainTableOptions } from './chain-tables';
import { boundRelations, inUnits, nullSpace, slack } from './constraints';
import { startingValues, type LikelihoodOptions } from './estimate';
import type { Likelihood, Objective } from './likelihood';
import { maximise } from './maximise';
import { metropolis } from './metropolis';
import { choosePriors, priorsOption, type ParameterKind, type Prior } from './priors';
import { chainOptions, runChains } from './run-chains';

/** The options of a likelihood's Bayesian form, besides `likelihoodOptions`. None has a default, so a model can tell if one is set. */
export const posteriorOptions = {
  priors: priorsOption,
  ...chainOptions,
  updates: described(
    v.optional(v.picklist(['joint', 'single'])),
    'Whether the sampler moves all parameters together, as it does unless told, or one at a time.',
  ),
  tuning: described(
    v.optional(
      v.strictObject({
        least: v.optional(values.whole(0, 1000)),
        most: v.optional(values.whole(0, 1000)),
        length: v.optional(values.whole(20, 1e6)),
      }),
    ),
    'The proposals are tuned in "least" to "most" rounds (2, 24) of "length" iterations (500).',
  ),
  ...chainTableOptions,
};

export interface Posterior {
  /** In each, a row for each draw and a column for each parameter. */
  readonly chains: DenseMatrix[];
  readonly coefficients: PosteriorSummary[];
  readonly statistics: Record<string, number>;
  readonly tables: Record<string, Frame>;
}

function logPosterior(likelihood: Likelihood, priors: readonly Prior[], centring: Centring): Objective['evaluate'] {
  const p = priors.length;
  const forms = priors.map((_, j) => centring.form(new Float64Array(p).fill(1, j, j + 1)));
  return (theta, order) => {
    const point = centring.reported(theta);
    if (priors.some(({ lower, upper }, j) => !(point[j] > lower && point[j] < upper))) return { value: -Infinity };
    const { value: start, gradient, hessian } = likelihood.evaluate(theta, order);
    let value = start;
    priors.forEach((prior, j) => {
      const [density, slope, bend] = prior.at(point[j]);
      value += density;
      if (!gradient) return;
      forms[j].forEach((a, row) => {
        gradient[row] += slope * a;
        if (hessian && a !== 0) forms[j].forEach((b, col) => (hessian.data[col * p + row] += bend * a * b));
      });
    });
    return { value, gradient, hessian };
  };
}

/** Warns where a default prior moves an estimate by half its error, or supplies a quarter of its precision. */
function warnOfSway(
  coefficients: readonly PosteriorSummary[],
  priors: ReturnType<typeof choosePriors>,
  warn: Warn,
): void {
  const swayed = coefficients.filter(({ estimate, stdError }, j) => {
    const [, slope, bend] = priors[j].at(estimate);
    return priors[j].isDefault && (Math.abs(slope) * stdError > 0.5 || -bend * stdError ** 2 > 0.25);
  });
  if (swayed.length > 0) {
    const terms = listSome(swayed.map(({ term }) => `"${term}"`));
    warn(
      'informative-prior',
      `In these units the default prior has much sway over ${terms}. Set "priors", or rescale the data.`,
    );
  }
}

function priorTable(priors: readonly Prior[], names: readonly string[]): Frame {
  const priorRows = priors.map(({ settings: { family, ...rest }, moments: [mean, variance, peak] }, j) => ({
    term: names[j],
    prior: `${family}(${Object.entries(rest)
      .map((entry) => entry.join(' '))
      .join(', ')})`,
    mean,
    variance,
    mode: peak,
  }));
  return Frame.from(priorRows);
}

/**
 * Samples a likelihood times independent priors by random-walk Metropolis. The chains start at the posterior mode, with
 * proposals shaped by the curvature there, and move within the null space of the equalities in `restrict`.
 */
export async function samplePosterior(
  likelihood: Likelihood,
  options: LikelihoodOptions & OptionValues<typeof posteriorOptions>,
  context: RunContext,
  { kinds, centring = new Centring() }: { kinds: readonly ParameterKind[]; centring?: Centring },
): Promise<Posterior> {
  const { optimizer, tolerance, maxIterations, level, tuning } = options;
  const names = likelihood.parameters.map(({ name }) => name);
  const priors = choosePriors(names, kinds, options.priors);
  const evaluate = logPosterior(likelihood, priors, centring);
  const guess = centring.reported(startingValues(likelihood, options.start, centring));
  // The search keeps just inside each prior's range, at whose ends the density may be infinite.
  const ranges = priors.map(({ lower, upper }, j) => {
    const margin = 1e-3 * Math.min(upper - lower, Math.abs(guess[j]) || 1);
    return { name: names[j], start: guess[j], lower: lower + margin, upper: upper - margin };
  });
  const given = centring.relations((options.restrict ?? []).flatMap((text) => parseLinearRelations(text, names)));
  const mode = await maximise(
    { parameters: likelihood.parameters, evaluate },
    {
      ...options.stopping,
      optimizer,
      tolerance,
      maxIterations,
      checkpoint: context.checkpoint,
      start: centring.centred(guess.map((value, j) => Math.min(ranges[j].upper, Math.max(ranges[j].lower, value)))),
      restrictions: [...given, ...centring.relations(boundRelations(ranges))],
    },
  );

  const p = names.length;
  const units = mode.theta.map((_, j) => 1 / Math.sqrt(Math.abs(mode.hessian.data[j * p + j]) || 1));
  const { basis } = nullSpace(
    inUnits(
      given.filter(({ equality }) => equality),
      units,
    ),
    p,
  );
  if (basis.cols === 0) throw new TaulineError('bad-option', 'The restrictions leave no parameter to sample.');
  const moves = { ...basis, data: basis.data.map((entry, k) => (Math.abs(entry) < 1e-13 ? 0 : entry * units[k % p])) };
  const information = { ...mode.hessian, data: mode.hessian.data.map((entry) => -entry) };
  const curvature = new Cholesky(crossProduct(moves, product(information, moves)));
  const place = (move: Float64Array): Float64Array => multiply(moves, move).map((value, j) => value + mode.theta[j]);
  const inequalities = given.filter(({ equality }) => !equality);
  const start = new Float64Array(basis.cols);
  const target = {
    start,
    logDensity(move: Float64Array): number {
      const theta = place(move);
      // The mode may lie on a bound, and miss it by rounding.
      const allowed = !move.some(Boolean) || inequalities.every((relation) => slack(relation, theta) >= 0);
      return allowed ? evaluate(theta, 0).value : -Infinity;
    },
    ...(options.updates === 'single'
      ? { blocks: Array.from(start, (_, j) => [j]) }
      : { covariance: curvature.rank === basis.cols ? curvature.inverse() : undefined }),
  };
  const runs = await runChains(options, context, (schedule, random) =>
    metropolis(target, { ...schedule, tuning }, random),
  );
  const chains = runs.map(({ draws }) => {
    const byDraw = transpose(draws);
    return transpose(
      fromColumns(
        p,
        Array.from({ length: draws.rows }, (_, k) => centring.reported(place(column(byDraw, k)))),
      ),
    );
  });

  const coefficients = summariseChains(chains, names, level, context.warn);
  warnOfSway(coefficients, priors, context.warn);
  const rates = runs.flatMap(({ acceptance }) => [...acceptance]);
  return {
    chains,
    coefficients,
    statistics: {
      chains: chains.length,
      draws: chains.length * chains[0].rows,
      acceptance: rates.reduce((total, rate) => total + rate) / rates.length,
      tuningRounds: Math.max(...runs.map(({ tuningRounds }) => tuningRounds)),
    },
    tables: { priors: priorTable(priors, names), ...chainTables(chains, names, options, context.warn) },
  };
}
