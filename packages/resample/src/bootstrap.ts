import {
  defineTask,
  described,
  dropUnusedLevels,
  Frame,
  option,
  parseOptions,
  runOptions,
  TaulineError,
} from '@tauline/core';
import type {
  Coefficient,
  FactorColumn,
  Fit,
  FitOptions,
  FrameInput,
  Model,
  OptionInput,
  Runtime,
  Simulation,
  Warning,
} from '@tauline/core';
import * as v from 'valibot';
import { drawWeights, summariseDraws, type WeightScheme } from './draws';
import { attempt, completeRows, withoutInference, type Options, type Recipe } from './refit';

const bootstrapOptions = {
  scheme: described(
    v.optional(v.picklist(['pairs', 'multiplier']), 'pairs'),
    'Draw rows with replacement, or give them exponential weights.',
  ),
  cluster: option.cluster,
  replicates: option.replicates,
  level: option.level,
  interval: described(
    v.optional(v.picklist(['percentile', 'normal', 'basic']), 'percentile'),
    'How intervals are formed.',
  ),
  ...runOptions,
};

export interface Bootstrap {
  /** The fit to all the rows. */
  readonly fit: Fit;
  /** Those of the fit, with standard errors, intervals and tests. */
  readonly coefficients: readonly Coefficient[];
  /** For each draw that was not lost, an estimate for each of `coefficients`. */
  readonly draws: readonly Float64Array[];
  /** The number of draws that had no fit, or none with the same terms. */
  readonly lost: number;
  readonly seed: number;
  readonly warnings: readonly Warning[];
}

interface Shared extends Recipe {
  readonly scheme: WeightScheme;
  readonly cluster?: string;
  readonly terms: string;
}

/** What the coefficients stand for. */
function termsOf({ coefficients }: Fit): string {
  return JSON.stringify(coefficients.map(({ group, tau, term }) => [group, tau, term]));
}

/** Each row as often as it was drawn. The copies of a cluster become clusters of their own. */
function repeatRows(
  data: Frame,
  counts: Float64Array,
  name: string | undefined,
  cluster: FactorColumn | undefined,
): Frame {
  const [rows, labels]: [number[], string[]] = [[], []];
  counts.forEach((count, i) => {
    for (let copy = 0; copy < count; copy++) {
      rows.push(i);
      if (cluster) labels.push(`${cluster.codes[i]}/${copy}`);
    }
  });
  return name === undefined ? data.take(rows) : data.take(rows).with(new Map([[name, labels]]));
}

export const bootstrapDraw = defineTask({
  name: 'resample/bootstrap',
  run(shared: Shared, _input: null, { runtime, random }): Promise<Float64Array | Warning> {
    let { options } = shared;
    let data = Frame.from(shared.columns);
    const cluster = shared.cluster === undefined ? undefined : dropUnusedLevels(data.factor(shared.cluster));
    const weights = drawWeights(shared.scheme, data.rowCount, random, cluster);
    if (shared.scheme === 'pairs') data = repeatRows(data, weights, shared.cluster, cluster);
    else {
      const name = typeof options.weights === 'string' ? options.weights : '(weights)';
      if (name === options.weights) data.numbers(name).forEach((weight, i) => (weights[i] *= weight));
      data = data.with(new Map([[name, weights]]));
      options = { ...options, weights: name };
    }
    return attempt(runtime, { model: shared.model, options }, data, (fit) =>
      termsOf(fit) === shared.terms
        ? Float64Array.from(fit.coefficients, ({ estimate }) => estimate ?? NaN)
        : { code: 'lost-term', message: 'The draw lost a factor level or a group.' },
    );
  },
});

/**
 * Bootstraps the coefficients of any model by fitting it again and again. The runtime needs the plugin `resample`.
 * A basis that is learnt from the data, such as `poly` or `bs` without given knots, is learnt afresh in each draw.
 */
export async function bootstrap<M extends Model, S extends Simulation, Name extends M['name']>(
  runtime: Runtime<M, S>,
  model: Name,
  data: FrameInput,
  options: FitOptions<string extends M['name'] ? M : Extract<M, { name: Name }>>,
  settings: OptionInput<typeof bootstrapOptions> = {},
): Promise<Bootstrap> {
  const { scheme, cluster, replicates, level, interval, ...run } = parseOptions(
    bootstrapOptions,
    settings,
    'a bootstrap',
  );
  const warnings: Warning[] = [];
  const context = runtime.runContext(run, warnings);
  if (scheme === 'multiplier' && !runtime.model(model).options.weights) {
    throw new TaulineError(
      'bad-option',
      `The model "${model}" takes no weights, so it has no multiplier bootstrap. Use "pairs".`,
    );
  }
  const own = withoutInference(runtime.untyped, model, options as Options);
  const rows = completeRows(context, model, Frame.from(data), own, [cluster]);
  if (cluster !== undefined && dropUnusedLevels(rows.factor(cluster)).levels.length < 2) {
    throw new TaulineError('too-few-rows', `A cluster bootstrap needs at least 2 clusters, but "${cluster}" has one.`);
  }
  const fit = await runtime.untyped.fit(model, rows, { ...own, signal: run.signal });
  const shared = { model, columns: rows.toColumns(), options: own, scheme, cluster, terms: termsOf(fit) };
  const results = await context.map(bootstrapDraw, shared, new Array<null>(replicates).fill(null), 'bootstrap');
  const draws = results.filter((result) => result instanceof Float64Array);
  const failure = results.find((result): result is Warning => !(result instanceof Float64Array));
  const lost = replicates - draws.length;
  if (failure) context.warn('lost-draws', `${lost} of ${replicates} draws were lost. The first: ${failure.message}`);
  const coefficients = fit.coefficients.map((row, j) => {
    if (row.estimate === null) return row;
    const values = draws.map((draw) => draw[j]);
    const gaps = values.filter(Number.isNaN).length;
    if (gaps > 0) context.warn('lost-draws', `"${row.term}" had no estimate in ${gaps} of ${replicates} draws.`);
    return { ...row, ...summariseDraws(row.estimate, values, level, interval) };
  });
  return { fit, coefficients, draws, lost, seed: run.seed, warnings: [...fit.warnings, ...warnings] };
}
