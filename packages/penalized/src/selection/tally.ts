// Counts what is selected on resamples of the rows.
import { refuseLag, type Design, type Frame, type RunContext } from '@tauline/core';
import { range } from '@tauline/numeric';
import { logGrid, type Packed } from '@tauline/numeric/internal';
import { defineBootstrap, runBootstrap } from '@tauline/resample/internal';
import { pivotQuantile } from '../engine/pivot';
import { descending, type Scaled } from '../engine/sample';
import { drawLassos, randomLasso, type DrawJob, type RandomLasso } from './draws';
import { USUAL_SELECTORS, type Options } from './options';

/** Beyond this, the pivot of every half is taken at its normal limit, √2 times that of the whole, and not drawn again. */
const MANY_ROWS = 2000;
const PATH_LENGTH = 12;

/** What was selected, by resample and then by λ or selector. */
export interface Tally extends Partial<Omit<RandomLasso, 'draws'>> {
  readonly draws: readonly (readonly Pick<Packed, 'at'>[])[];
  readonly lambdas?: readonly number[];
}

interface SelectorJob extends Pick<Options, 'formula' | 'weights'>, Pick<RunContext, 'settings'> {
  readonly data: Frame;
  readonly selectors: typeof USUAL_SELECTORS;
  /** The column of each term that may be selected. */
  readonly places: ReadonlyMap<string, number>;
}

/** The selectors are whole fits, which may use the executor themselves, so this runs on the calling thread. */
const selectorDraw = defineBootstrap({
  name: 'selector-draw',
  strict: true,
  async draw({ data, selectors, places, settings, ...shared }: SelectorJob, tools): Promise<Tally['draws'][number]> {
    const rows = [...tools.rows().rows.sort()];
    const drawn = data.take(rows);
    const choices = [];
    for (const { model, options } of selectors) {
      // Copies of a row must share a fold, or cross-validation rewards memorising them.
      const grouped = 'cluster' in tools.runtime.model(model).options && { cluster: '(source row)' };
      const own = grouped ? drawn.with({ '(source row)': rows }) : drawn;
      const fit = await tools.runtime.fit(model, own, { ...shared, ...grouped, ...options, ...settings });
      const found = fit.coefficients.flatMap(({ term, estimate }) => (estimate ? (places.get(term) ?? []) : []));
      choices.push({ at: Int32Array.from(new Set(found)) });
    }
    return choices;
  },
});

export async function tallySelectors(
  { data, names }: Design,
  factors: Float64Array,
  options: Options,
  context: RunContext,
): Promise<Tally> {
  const { formula, weights, replicates = 25, selectors = USUAL_SELECTORS } = options;
  refuseLag(formula, 'resampling');
  const places = new Map(names.flatMap((name, j) => (factors[j] < Infinity ? [[name, j] as const] : [])));
  const job = { data, selectors, places, formula, ...(weights && { weights }), settings: context.settings };
  const plan = { rows: data.rowCount, replicates, stage: 'resampling', random: context.random() };
  return { draws: await runBootstrap(context, selectorDraw, job, plan) };
}

/** Nothing if each half sample is to find its own pivotal λ. */
function lambdasOf(
  scaled: Scaled,
  tau: number,
  usable: Float64Array,
  options: Options,
  context: RunContext,
): number[] | undefined {
  const { method, lambda, pivotFactor, pivotLevel: level } = options;
  if (typeof lambda !== 'string') return descending(lambda);
  const halves = method.endsWith('stability');
  if (lambda === 'pivotal' && halves && scaled.rows <= MANY_ROWS) return undefined;
  const columns = range(scaled.cols).filter((j) => j >= scaled.first && usable[j] < Infinity);
  const pivotal =
    pivotFactor * Math.sqrt(tau * (1 - tau)) * pivotQuantile(scaled, [tau], context.random(), { level, columns });
  // The path runs from twice the λ of a half sample down to half of it.
  if (lambda === 'path') return logGrid(2 * Math.SQRT2 * pivotal, 0.25, PATH_LENGTH);
  return [(halves ? Math.SQRT2 : 1) * pivotal];
}

export async function tallyLasso(
  scaled: Scaled,
  tau: number,
  usable: Float64Array,
  options: Options,
  context: RunContext,
): Promise<Tally> {
  const { method, lambda, standardize, pivotFactor: factor, pivotLevel: level } = options;
  const lambdas = lambdasOf(scaled, tau, usable, options, context);
  const job: DrawJob = {
    sample: scaled.sample,
    tau,
    standardize,
    lambdas,
    factors: lambdas && typeof lambda === 'string' ? usable.map((each, j) => each * (scaled.size[j] || 1)) : usable,
    resampling: method.endsWith('stability') ? 'halves' : 'bootstrap',
    pivot: { factor, level },
    weakness:
      method === 'randomized-stability'
        ? { least: options.weakness ?? 0.5, law: options.weaknessLaw ?? 'uniform' }
        : undefined,
  };
  if (method !== 'random-lasso') return { lambdas, draws: await drawLassos(job, options.replicates ?? 100, context) };
  const half = [Math.ceil((scaled.cols - scaled.first) / 2)];
  const { replicates = 200, adaptive, firstSize = half, secondSize = half } = options;
  return { ...(await randomLasso(job, { replicates, adaptive, firstSize, secondSize }, context)), lambdas };
}
