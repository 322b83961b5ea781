import { described, dropUnusedLevels, Frame, option, parseOptions, runOptions, TaulineError } from '@tauline/core';
import type { Coefficient, Fit, FitOptions, FrameSource, Model, OptionInput, Runtime } from '@tauline/core';
import type { Simulation, Warn, Warning } from '@tauline/core';
import { lessonsOf, type Evidence } from '@tauline/core/internal';
import * as v from 'valibot';
import { runBootstrap } from './drivers/bootstrap';
import { completeRows, ownCluster, withoutCovariateTime, withoutInference, type Options } from './refit';
import { familiesOf, refitDraw, termsOf } from './refit-draw';
import { needsStates, withDraws } from './with-draws';

const bootstrapOptions = {
  scheme: described(
    v.optional(v.picklist(['pairs', 'multiplier']), 'pairs'),
    'Draw rows with replacement, or give them exponential weights.',
  ),
  cluster: described(
    option.cluster,
    "The column whose clusters are drawn whole; by default the model's own.",
    'column',
  ),
  replicates: option.replicates,
  level: option.level,
  interval: described(
    v.optional(v.picklist(['percentile', 'normal', 'basic']), 'percentile'),
    'How intervals are formed.',
  ),
  ...runOptions,
};

export interface Bootstrap {
  /** The fit to all the rows, with the draws as its uncertainty. It gives intervals, contrasts and margins, and can be saved. */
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

/** Warns of what the model says about its rows that drawing them one by one would ignore. */
function warnOfDependence({ time, frequency }: Options, warn: Warn): void {
  if (typeof time === 'string')
    warn('unreliable-inference', `Rows were drawn as if independent, though "${time}" orders them. Give a "cluster".`);
  if (typeof frequency === 'string')
    warn(
      'unreliable-inference',
      `Each row was drawn as one unit, whatever its "${frequency}". Repeat the rows instead.`,
    );
}

/**
 * Bootstraps any model by fitting it again and again. The runtime needs the plugin `resample`. Every draw keeps what
 * the formula learnt from all the rows, such as knots, so that its coefficients mean the same.
 */
export async function bootstrap<M extends Model, S extends Simulation, Name extends M['name']>(
  runtime: Runtime<M, S>,
  model: Name,
  data: FrameSource,
  options: FitOptions<string extends M['name'] ? M : Extract<M, { name: Name }>>,
  settings: OptionInput<typeof bootstrapOptions> = {},
): Promise<Bootstrap> {
  const given = options as Options;
  // These mean the same among the model's options, so they serve as defaults.
  const inherited = ['replicates', 'seed', 'signal', 'onProgress', 'executor', 'level'];
  const defaults = Object.fromEntries(inherited.map((name) => [name, given[name]]));
  const parsed = parseOptions(bootstrapOptions, { ...defaults, ...settings }, 'a bootstrap');
  const { scheme, cluster: asked, replicates, level, interval, ...run } = parsed;
  if (scheme === 'multiplier' && !runtime.model(model).options.weights) {
    throw new TaulineError(
      'bad-option',
      `The model "${model}" takes no weights, so it has no multiplier bootstrap. Use "pairs".`,
    );
  }
  const warnings: Warning[] = [];
  const context = runtime.runContext(run, warnings);
  const training = runtime.trainingRows(model, await Frame.collect(data), given, context.warn);
  const { subset, ...own } = withoutInference(runtime.untyped, model, given);
  const rows = completeRows(context, model, training.data, own, [asked]);
  const clusterName = asked ?? ownCluster(rows, own);
  const cluster = clusterName === undefined ? undefined : dropUnusedLevels(rows.factor(clusterName));
  if (cluster && cluster.levels.length < 2)
    throw new TaulineError(
      'too-few-rows',
      `A cluster bootstrap needs at least 2 clusters, but "${clusterName}" has one.`,
    );
  if (!cluster) warnOfDependence(withoutCovariateTime(runtime.untyped, model, own), context.warn);
  if (own.strata ?? own.fpc ?? own.replicateWeights)
    context.warn(
      'unreliable-inference',
      'The draws ignore the design of the survey. Use the model\'s own "inference".',
    );

  const evidence = new Map<unknown, Evidence>();
  const plain = await training.runtime.watched(evidence).fit(model, rows, { ...own, signal: run.signal });
  const shared = {
    model,
    columns: rows.toColumns(),
    options: own,
    scheme,
    cluster: clusterName,
    terms: termsOf(plain),
    families: familiesOf(plain),
    lessons: lessonsOf(plain),
    keepStates: needsStates(plain, rows),
  };
  const draws = await runBootstrap(context, refitDraw, shared, { rows: rows.rowCount, cluster, scheme, replicates });
  const drawn = withDraws(plain, draws, { level, interval, evidence, cluster: clusterName }, context.warn);
  const ofFit = plain.warnings.filter(({ code }) => code !== 'unused-option');
  const fit = drawn.with({
    options: { ...drawn.options, ...(subset !== undefined && { subset }) },
    warnings: [...ofFit, ...warnings],
  });
  return {
    fit,
    coefficients: fit.coefficients,
    draws: draws.map(({ estimates }) => estimates),
    lost: replicates - draws.length,
    seed: run.seed,
    warnings: fit.warnings,
  };
}
