import { coefficientRows, defineModel, type Fit, type RunContext } from '@tauline/core';
import { follow } from '@tauline/core/internal';
import { covarianceFromTable } from '@tauline/inference/internal';
import { sum } from '@tauline/numeric';
import { coxEffect } from './cox-effect';
import { bandLevels, resamplePath, type Inference } from './inference';
import { lackOfFit } from './lack-of-fit';
import { conditions, methodOf, options as optionSchemas, settledOptions, type Options } from './options';
import { estimate, makePlan, mirrored, secondsOf, type Plan } from './plan';
import { coefficientsAt, predict, predictOptions, type CensoredState } from './predict';
import { prepare, type Prepared } from './prepare';
import { checkTies, estimableRange, figuresAt, summaryTables, warnOfFollowUp, warnOfPath } from './report';
import { usualSubsample } from './resampling';
import type { Interpolation, Path } from './sample';
import { views } from './views';
import { withinCluster } from './within-cluster';

function interpolationOf({ method }: Plan, { interpolation, path, recurrent }: Options): Interpolation {
  if (method === 'ipcw' || method === 'powell' || recurrent === 'within-cluster') return 'none';
  return interpolation ?? (path === 'exact' ? 'step' : 'linear');
}

/** The options, with the subsample that large data take unless the user has chosen how to resample. */
function sizedOptions(given: Options, { design, sample }: Prepared): Options {
  const isChosen = given.inference ?? given.scheme ?? given.subsample;
  if (isChosen || given.recurrent === 'within-cluster' || ['ipcw', 'powell'].includes(methodOf(given))) return given;
  return { ...given, subsample: usualSubsample([design], [sample], given.tau) };
}

function announce({ sample: { x }, design }: Prepared, plan: Plan, options: Options, context: RunContext): void {
  const { inference, replicates, subsample, recurrent, withinDraws = 50 } = options;
  const share = subsample ? subsample / (design.cluster?.levels.length ?? x.rows) : 1;
  const draws = inference === 'none' || plan.method === 'powell' ? 0 : replicates;
  const seconds = secondsOf(plan, x.rows, x.cols) + draws * secondsOf(plan, share * x.rows, x.cols);
  const quicker = 'Lower "replicates", draw a "subsample", or set "inference" to "none".';
  context.expectSeconds(seconds * (recurrent === 'within-cluster' ? withinDraws : 1), quicker);
}

async function fitPath(
  prepared: Prepared,
  plan: Plan,
  options: Options,
  context: RunContext,
): Promise<{ path: Path; inference: Inference }> {
  if (plan.method === 'peng-huang' && options.recurrent === 'within-cluster')
    return withinCluster(prepared, plan, options, context);
  const report = (level: number): void => context.progress('levels', Math.floor(100 * level), 100);
  const path = await follow(estimate(prepared.sample, plan, context.runtime), context, report);
  report(1);
  const interpolation = interpolationOf(plan, options);
  return { path, inference: await resamplePath(prepared, { plan, path, interpolation }, options, context) };
}

export const censoredModel = defineModel({
  name: 'censored',
  description:
    'Censored quantile regression: Portnoy, Peng-Huang, IPCW, Powell, depth quantiles and recurrent gap times.',
  capabilities: ['quantiles'],
  options: optionSchemas,
  predictOptions,
  mainOptions: ['censoring', 'recurrent', 'replicates'],
  conditions,
  formerNames: { warnings: { 'failed-replicates': 'lost-draws' } },

  async fit(data, given, context) {
    const { tau } = given;
    const prepared = prepare(data, given, context);
    const options = sizedOptions(given, prepared);
    const { design, sample, sign, response } = prepared;
    const plan = makePlan(prepared, options, context.random().integer(2 ** 31));
    announce(prepared, plan, options, context);
    const { path, inference } = await fitPath(prepared, plan, options, context);
    const interpolation = interpolationOf(plan, options);
    const state: CensoredState = {
      schema: design.schema,
      tau,
      path: { levels: path.levels, coefficients: path.coefficients, end: path.end },
      sign,
      interpolation,
      scale: response.scale,
      ...(response.limitLabel !== undefined && { limit: response.limitLabel }),
      ...(inference.band && { band: inference.band }),
    };
    const estimates = tau.map((level) => coefficientsAt(state, level));
    const lost = tau.filter((_, k) => !estimates[k]);
    const reached = tau.filter((_, k) => estimates[k]);
    warnOfPath(path, lost, sign, options, context.warn);
    if (plan.method !== 'powell') warnOfFollowUp(prepared, reached, context.warn);
    if (inference.uncertainty) checkTies(prepared, tau, estimates, context.warn);

    const tables = summaryTables(path, prepared, inference.levels, options);
    if (plan.method === 'peng-huang' && options.lackOfFit)
      tables.lackOfFit = await lackOfFit(prepared, plan, path, options, context);
    if (options.coxEffect) tables.coxEffect = coxEffect(prepared, bandLevels(tau, interpolation), context.warn);
    const [estimableFrom = null, estimableTo = null] = estimableRange(path, sign);
    const atTau = tau.map((level) => inference.levels.find((each) => each.tau === level));
    // A within-cluster covariance that is indefinite is no uncertainty, but its positive variances are reported.
    const own = options.recurrent === 'within-cluster' ? atTau : [];
    return {
      coefficients: tau.flatMap((level, k) =>
        coefficientRows(design.schema, level, (j) => ({
          estimate: estimates[k]?.[j] ?? null,
          ...own[k]?.summaries[j],
        })),
      ),
      statistics: tau.map((level, k) => ({
        tau: level,
        ...(!options.lackOfFit && figuresAt(path, mirrored(level, sign))),
        events: sum(sample.event),
        ...(options.recurrent && { workingRows: sample.y.length }),
        ...(interpolation !== 'none' && { estimableFrom, estimableTo }),
        ...path.summary,
        ...(atTau[k] && { failedReplicates: atTau[k].failed }),
        ...(options.subsample && { subsample: options.subsample }),
      })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables,
      state,
      uncertainty: inference.uncertainty,
      settled: settledOptions(options),
    };
  },

  predict,
  predictor: (state) => ({ ...state, coefficients: state.tau.map((level) => coefficientsAt(state, level)) }),
  views,

  levelRange({ path, sign, interpolation }) {
    return interpolation === 'none' || path.levels.length < 2 ? undefined : estimableRange(path, sign);
  },

  recoverUncertainty(saved) {
    const recovered = covarianceFromTable(saved);
    const { warnings, options } = saved as Partial<Pick<Fit, 'warnings' | 'options'>>;
    if (!recovered || warnings?.some(({ code }) => code === 'indefinite-covariance')) return undefined;
    const { schema } = saved.state as CensoredState;
    return { ...recovered, df: options?.method === 'powell' ? saved.rowsUsed - schema.kept.length : undefined };
  },
});
