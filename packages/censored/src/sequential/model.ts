import { defineModel, listSome, refuseOption, TaulineError, Frame, type Uncertainty, type Warn } from '@tauline/core';
import { tablesOf } from '@tauline/core/internal';
import { runBootstrap } from '@tauline/resample/internal';
import { usualSubsample } from '../resampling';
import { UNBOUNDED } from '../sample';
import { sequentialDraw, type Draw } from './bootstrap';
import { gapChart, martingaleChart, normalityChart, survivalChart } from './charts';
import { GAPS, martingaleCurves, sampleKendall, survivalCurves } from './describe';
import { bootstrapUncertainty, sandwichUncertainty } from './inference';
import { fitMargins, LARGEST_PHI, type Margins } from './margins';
import { makePlan, schemas, type Options } from './options';
import { predict, predictOptions, responseOf, type SequentialState } from './predict';
import { prepareGaps } from './prepare';
import { condition, estimateGaps, METHODS } from './quantiles';
import { comparisonRows, marginRows, normalityRows, quantileRows } from './report';

/** A smaller φ is at the bound of independence. */
const LEAST_PHI = 1e-6;
/** About what a subject costs one draw. */
const SECONDS_A_SUBJECT = 2.5e-5;

function checkMargins({ converged, phi }: Margins, warn: Warn): void {
  if (!converged)
    throw new TaulineError(
      'not-converged',
      'The parametric stage has no maximum in reach, as happens with few events or tied gaps. Use fewer terms, another "family", or a fixed "sigma".',
      { kind: 'failure' },
    );
  if (phi < LEAST_PHI)
    warn(
      'on-boundary',
      'The gaps show no positive dependence, so the fit takes them as independent. The Clayton copula cannot show negative dependence.',
    );
  if (phi > 0.999 * LARGEST_PHI)
    warn(
      'on-boundary',
      'The second gap is nearly a function of the first. If its time counts from the start, set "clock" to "calendar".',
    );
}

function warnOfLevels(estimates: Draw['estimates'], tau: readonly number[], warn: Warn): void {
  GAPS.forEach((gap, g) => {
    const lost = tau.filter((_, k) => !estimates[g][k]);
    if (lost.length > 0)
      warn('not-estimable', `The ${gap} gap has no estimate at tau = ${listSome(lost)}: ${UNBOUNDED}.`);
  });
}

export const sequentialModel = defineModel({
  name: 'sequential-gaps',
  description: 'Marginal quantiles of two successive, dependent durations under one censoring time.',
  capabilities: ['quantiles'],
  options: schemas,
  predictOptions,
  mainOptions: ['clock', 'family', 'compareBy'],
  conditions: { replicates: { inference: ['bootstrap'] }, subsample: { inference: ['bootstrap'] } },
  formerNames: { warnings: { 'failed-replicates': 'lost-draws', 'at-boundary': 'on-boundary' } },

  async fit(data, options, context) {
    const { tau, method, inference } = options;
    const plan = makePlan(options);
    const prepared = prepareGaps(data, options, context);
    const { first, second, owners, designs, excluded } = prepared;
    const subjects = first.y.length;
    const { replicates, subsample: size = usualSubsample(designs, [first, second], tau) ?? subjects } = options;
    if (size > subjects) refuseOption('subsample', `must be at most ${subjects}`);
    const refitted = 3 * subjects + (inference === 'bootstrap' ? replicates * size : 0);
    context.expectSeconds(
      SECONDS_A_SUBJECT * refitted,
      'Lower "replicates" or "subsample", or set "inference" to "none".',
    );
    const margins = await fitMargins(prepared, plan, context);
    checkMargins(margins, context.warn);
    const gaps = condition(prepared, margins);
    const fits: Draw['estimates'][] = [];
    for (const each of METHODS) {
      await context.checkpoint();
      fits.push(estimateGaps(gaps, each, plan, context.runtime));
    }
    const estimates = fits[METHODS.indexOf(method)];
    warnOfLevels(estimates, tau, context.warn);

    const scale = Math.sqrt(size / subjects);
    let draws: Draw[] = [];
    let uncertainty: Uncertainty | undefined;
    if (inference === 'bootstrap') {
      const sampling = { rows: subjects, size, replicates };
      draws = await runBootstrap(
        context,
        sequentialDraw,
        { gaps: { first, second, owners }, plan, earlier: margins },
        sampling,
      );
      uncertainty = bootstrapUncertainty(estimates, draws, { tau, scale }, context.warn);
    } else if (inference === 'sandwich') {
      const names = designs.map((design) => design.names);
      uncertainty = sandwichUncertainty(gaps, { owners, names }, estimates, tau, context.warn);
    }

    const state: SequentialState = { schemas: designs.map(({ schema }) => schema), tau, estimates };
    const { summaries, tests } = survivalCurves(prepared, options);
    const { phi, logLikelihoods } = margins;
    const [firstLogLikelihood, secondLogLikelihood] = logLikelihoods;
    const lists = {
      comparison: comparisonRows(state.schemas, tau, fits),
      margins: marginRows(state.schemas, margins, draws, { level: options.level, scale }),
      dependence: [
        { phi, kendall: phi / (phi + 2), ...sampleKendall(prepared), firstLogLikelihood, secondLogLikelihood },
      ],
      gaps: summaries,
      logRank: tests,
      martingale: martingaleCurves(gaps),
      normality: normalityRows(state.schemas, tau, draws),
    };
    const shared = {
      subjects,
      secondGaps: owners.length,
      excluded,
      logLikelihood: firstLogLikelihood + secondLogLikelihood,
      ...(draws.length > 0 && size < subjects && { subsample: size }),
    };
    return {
      coefficients: quantileRows(state.schemas, tau, estimates),
      statistics: tau.map((level) => ({ tau: level, ...shared })),
      rowsUsed: subjects,
      rowsDropped: data.rowCount - subjects,
      tables: tablesOf(lists),
      state,
      uncertainty,
    };
  },

  predict,
  responseOf,

  views({ coefficients, tables, options: saved }, data, context) {
    const options = saved as Options;
    const curves =
      data && ((): Frame => Frame.from(survivalCurves(prepareGaps(data, options, context), options).curves));
    return {
      charts: {
        coefficients: () => gapChart(coefficients, tables.comparison),
        ...(curves && { survival: () => survivalChart(curves()) }),
        martingale: () => martingaleChart(tables.martingale),
        ...(tables.normality && { normality: () => normalityChart(tables.normality) }),
      },
      rowTables: curves && { survival: curves },
    };
  },
});
