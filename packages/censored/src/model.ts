import { coefficientRows, defineModel, listSome, type RunContext } from '@tauline/core';
import { sum } from '@tauline/numeric';
import { warnOfStillDraws } from '@tauline/resample';
import { coxEffect } from './cox-effect';
import { resampleLevels, type Uncertainty } from './inference';
import { lackOfFit } from './lack-of-fit';
import { inferenceOf, options as optionSchemas } from './options';
import { estimate, makePlan, mirrored } from './plan';
import { coefficientsAt, predict, predictOptions, type CensoredState } from './predict';
import { prepare } from './prepare';
import { estimableRange, figuresAt, summaryTables, warnOfFollowUp, warnOfPath } from './report';
import { readLevels } from './resampling';
import { evenLevels, type Path, type Steps } from './sample';
import { views } from './views';
import { withinCluster } from './within-cluster';

async function follow(steps: Steps<Path>, context: RunContext): Promise<Path> {
  try {
    for (;;) {
      await context.checkpoint();
      const step = steps.next();
      context.progress('levels', step.done ? 100 : Math.floor(100 * step.value), 100);
      if (step.done) return step.value;
    }
  } finally {
    // After a cancellation this closes the solver's session.
    steps.return(undefined as never);
  }
}

export const censoredModel = defineModel({
  name: 'censored',
  description:
    'Censored quantile regression: Portnoy, Peng-Huang, IPCW, Powell, depth quantiles and recurrent gap times.',
  capabilities: ['quantiles'],
  options: optionSchemas,
  predictOptions,

  async fit(data, options, context) {
    const prepared = prepare(data, options, context);
    const { design, sample, sign, response } = prepared;
    const { tau } = options;
    const plan = makePlan(prepared, options, context.random().integer(2 ** 31));
    const separate = plan.method === 'ipcw' || plan.method === 'powell' || options.recurrent === 'within-cluster';
    const interpolation = separate ? 'none' : (options.interpolation ?? (options.path === 'exact' ? 'step' : 'linear'));
    // A path gets bands along its whole length, at no cost in refits.
    const levels = separate ? tau : [...new Set([...tau, ...evenLevels(0.05)])].sort((a, b) => a - b);

    let path: Path;
    let uncertainty: (Uncertainty | undefined)[] = [];
    if (plan.method === 'peng-huang' && separate)
      ({ path, uncertainty } = await withinCluster(prepared, plan, options, context));
    else {
      path = await follow(estimate(sample, plan, context.runtime), context);
      const reading = { plan, interpolation, levels: levels.map((level) => mirrored(level, sign)) } as const;
      if (inferenceOf(options) !== 'none')
        uncertainty = await resampleLevels(prepared, reading, readLevels(path, reading), options, context);
    }

    const state: CensoredState = {
      schema: design.schema,
      tau,
      path: { levels: path.levels, coefficients: path.coefficients, end: path.end },
      sign,
      interpolation,
      scale: response.scale,
      ...(response.limitLabel !== undefined && { limit: response.limitLabel }),
    };
    const estimates = tau.map((level) => coefficientsAt(state, level));
    const errors = tau.map((level) => uncertainty[levels.indexOf(level)]);
    warnOfPath(
      path,
      tau.filter((_, k) => !estimates[k]),
      sign,
      options,
      context.warn,
    );
    if (plan.method !== 'powell')
      warnOfFollowUp(
        prepared,
        tau.filter((_, k) => estimates[k]),
        context.warn,
      );
    const failures = tau.flatMap((level, k) => (errors[k]?.failed ? [`${errors[k].failed} at tau = ${level}`] : []));
    if (failures.length > 0)
      context.warn(
        'failed-replicates',
        `Some draws had no estimate and were left out, which can make intervals too narrow: ${listSome(failures)}.`,
      );

    const draws = options.recurrent === 'within-cluster' ? Infinity : options.replicates;
    const tables = summaryTables(path, prepared, tau, levels, uncertainty, draws);
    if (plan.method === 'peng-huang' && options.lackOfFit)
      tables.lackOfFit = await lackOfFit(prepared, plan, path, options, context);
    if (options.coxEffect) tables.coxEffect = coxEffect(prepared, levels, context.warn);
    const [estimableFrom = null, estimableTo = null] = estimableRange(path, sign);
    const shared = {
      events: sum(sample.event),
      ...(options.recurrent && { workingRows: sample.y.length }),
      ...(!separate && { estimableFrom, estimableTo }),
      ...path.summary,
    };
    const coefficients = tau.flatMap((level, k) =>
      coefficientRows(design.schema, level, (j) => ({
        estimate: estimates[k]?.[j] ?? null,
        ...errors[k]?.summaries[j],
      })),
    );
    warnOfStillDraws(coefficients, context.warn);
    return {
      coefficients,
      statistics: tau.map((level, k) => ({
        tau: level,
        ...(!options.lackOfFit && figuresAt(path, mirrored(level, sign))),
        ...shared,
        ...(errors[k] && { failedReplicates: errors[k].failed }),
      })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables,
      state,
    };
  },

  predict,
  views,
});
