import { TaulineError, type Frame, type RunContext } from '@tauline/core';
import type { SeverityFamily } from '@tauline/distributions';
import {
  Centring,
  indexLikelihood,
  inLinkedTerms,
  linkFor,
  maximise,
  type IndexModel,
  type Likelihood,
  type Link,
  type Maximum,
} from '@tauline/likelihood';
import { findEstimates, lessCentres, reordered, type Inferred } from '@tauline/likelihood/internal';
import { maxAbs } from '@tauline/numeric';
import { type Edf } from '@tauline/survival/internal';
import type { Losses } from './losses';
import type { SeverityOptions } from './options';
import { cramerVonMises, likelihoodRow, objectiveRow } from './rows';
import { centresFor, startsFor, type Beginning } from './starts';

type Visit = Pick<Maximum, 'theta' | 'value' | 'gradient'>;

/** One point of a search. */
export interface Iteration {
  /** What is minimised: minus the log likelihood, or a custom objective. */
  readonly objective: number;
  /** In the free parameters, such as logarithms, in which the search works. */
  readonly maxGradient: number;
  readonly estimates: Float64Array;
}

export interface FamilyFit {
  readonly family: SeverityFamily;
  readonly result: Inferred;
  /** The family's parameters, then the slopes. */
  readonly estimates: Float64Array;
  /** The regressors at which the family has its reported scale, if not 0. */
  readonly centres?: readonly number[];
  readonly start: readonly number[];
  readonly logLikelihood: number;
  /** The value of a custom objective. */
  readonly objective?: number;
  readonly iterations: number;
  readonly limit?: string;
  /** The search from the best start. */
  readonly history: readonly Iteration[];
}

/** A shape is kept within e to this power of its bounds, about 1e-8. */
const REACH = 18.4;

/** In free parameters: those of the family, then the slopes. */
function freeLikelihood(
  family: SeverityFamily,
  losses: Losses,
  row: IndexModel['row'],
  start: Float64Array,
  fixed: (j: number) => boolean,
): Likelihood {
  const { x, offset, names } = losses.design;
  const k = family.parameters.length;
  const parameters = [...family.parameters.map(({ name }) => name), ...names.slice(1)].map((name, j) => {
    const parameter = { name, start: start[j] };
    if (fixed(j)) return { ...parameter, lower: start[j], upper: start[j] };
    const isShape = j > 0 && j < k && family.scale !== 'none' && (family.parameters[j].lower ?? 0) > -Infinity;
    return isShape ? { ...parameter, lower: -REACH, upper: REACH } : parameter;
  });
  const inner = [parameters[0], ...parameters.slice(k), ...parameters.slice(1, k)];
  const predictors = [{ x: x.cols > 1 ? x : undefined, offset }, ...family.parameters.slice(1).map(() => ({}))];
  const { weights, frequencies } = losses;
  const likelihood = indexLikelihood({ rows: x.rows, predictors, parameters: inner, weights, frequencies, row });
  const places = parameters.map((parameter) => inner.indexOf(parameter));
  return reordered(likelihood, places);
}

interface Searched {
  readonly best: Maximum;
  readonly from: number;
  readonly visits: readonly Visit[];
}

/** The best optimum from several starts. */
async function search(
  likelihoods: readonly Likelihood[],
  options: SeverityOptions,
  { checkpoint }: RunContext,
): Promise<Searched> {
  const { optimizer, tolerance, maxIterations, stopping } = options;
  let found: Searched | undefined;
  let failure: unknown;
  for (const [from, likelihood] of likelihoods.entries()) {
    try {
      const visits: Visit[] = [];
      const onIteration = (visit: Visit): void => void visits.push(visit);
      const settings = { ...stopping, optimizer, tolerance, maxIterations, checkpoint, onIteration };
      const best = await maximise(likelihood, settings);
      if (visits.at(-1)?.value !== best.value) visits.push(best);
      if (!found || best.value > found.best.value + 1e-6) found = { best, from, visits };
    } catch (error) {
      if (!(error instanceof TaulineError) || error.code === 'aborted') throw error;
      failure = error;
    }
  }
  if (!found) throw failure;
  return found;
}

export async function fitFamily(
  family: SeverityFamily,
  given: Losses,
  shared: { beginning: Beginning; edf?: Edf; data: Frame; centres?: readonly number[] },
  options: SeverityOptions,
  context: RunContext,
): Promise<FamilyFit> {
  const k = family.parameters.length;
  const centres = shared.centres ?? centresFor(family, shared.beginning, options);
  const losses = centres ? { ...given, design: { ...given.design, x: lessCentres(given.design.x, centres) } } : given;
  // A log scale can be reported where the regressors are 0, however extreme it is there.
  const movesBack = centres && family.scale === 'log-scale';
  const centring = new Centring(movesBack ? [...new Array<number>(k).fill(0), ...centres.slice(1)] : []);
  const all = startsFor(family, losses, shared.beginning, options, centres);
  const starts = options.optimizer === 'none' ? all.slice(0, 1) : all;
  const links: Link[] = starts[0].map((_, j) =>
    j < k ? linkFor(family.parameters[j].lower ?? 0, family.parameters[j].upper) : linkFor(),
  );
  const names = [...family.parameters.map(({ name }) => name), ...losses.design.names.slice(1)];
  if (new Set(names).size < names.length)
    throw new TaulineError('name-clash', 'a regressor has the name of one of its parameters. Rename the column.');
  const fixed = (j: number): boolean =>
    Object.hasOwn(options.fixed ?? {}, names[j]) ||
    (family.parameters[j]?.constant === true && !Object.hasOwn(options.start ?? {}, names[j]));
  const row = likelihoodRow(family, links, losses);
  const loss = options.objective === 'cramer-von-mises' ? cramerVonMises : options.objective;
  const own =
    loss !== 'likelihood' && shared.edf ? objectiveRow(family, links, losses, shared.edf, loss, shared.data) : row;
  const toFree = (values: ArrayLike<number>): Float64Array =>
    Float64Array.from(values, (value, j) => links[j].toFree(value));
  const likelihoods = starts.map((start) => freeLikelihood(family, losses, own, toFree(start), fixed));
  const { best, from, visits } = await search(likelihoods, options, context);

  const linked = inLinkedTerms(likelihoods[from], links, best.theta);
  const limit = family.limit?.(linked.parameters.map(({ start }) => start));
  if (limit)
    context.warn(
      'at-limit',
      `The likelihood rises towards infinite parameters, where the family becomes the ${limit}. Its estimates have no standard errors; prefer that family.`,
    );
  const restricted = options.restrict !== undefined && !limit;
  if (!restricted && !limit && !best.converged && options.optimizer !== 'none') {
    context.warn(
      'not-converged',
      `The search did not converge in ${best.iterations} iterations. Try other starting values, or raise "maxIterations".`,
    );
  }
  // The search in free parameters has found the optimum; only restrictions, which are on the reported scale, can move it.
  const inference = limit || own !== row ? 'none' : options.inference;
  const final = {
    ...options,
    start: undefined,
    inference,
    optimizer: restricted || (best.converged && !limit) ? 'newton' : 'none',
    ...(limit ? { restrict: undefined, test: undefined } : {}),
  } as const;
  const result = await findEstimates(linked, final, context, { smallSample: options.divisor === 'df', centring });
  const { theta, value } = result.maximum;
  const free = toFree(theta);
  const logLikelihood = own === row ? value : freeLikelihood(family, losses, row, free, fixed).evaluate(free, 0).value;
  return {
    family,
    result,
    estimates: centring.reported(theta),
    centres: movesBack ? undefined : centres,
    start: [...centring.reported(Float64Array.from(starts[from]))],
    logLikelihood,
    objective: own === row ? undefined : -value,
    iterations: best.iterations,
    limit,
    history: visits.map((visit) => ({
      objective: -visit.value,
      maxGradient: maxAbs(visit.gradient.filter((_, j) => !fixed(j))),
      estimates: centring.reported(visit.theta.map((each, j) => links[j].fromFree(each)[0])),
    })),
  };
}
