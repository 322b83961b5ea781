import { defineModel, type Chart, type Fit, type FitResult, type Frame, type Mark } from '@tauline/core';
import type { RunContext, Views, Warn } from '@tauline/core';
import { chartByLevel, planeRows, tablesOf } from '@tauline/core/internal';
import { LevelWarnings, readDependence } from '@tauline/inference/internal';
import { effectChart } from '../charts';
import { linearPredictor, predictPlanes, slopeNames, type Planes } from '../planes';
import { readEquation } from './equation';
import { Estimator, MOST_SEARCHED, type LevelFit } from './estimator';
import { fitFirstStage, warnOfWeakness } from './first-stage';
import { instrumentalConditions, instrumentalOptions, type InstrumentalOptions } from './options';
import type { RobustSet } from './robust-set';

const SETS = 'the table "robustSet"';

export interface InstrumentalState extends Planes {
  /** The names of the endogenous columns. */
  readonly endogenous: readonly string[];
  /** For each level, the tests behind the robust set of a single endogenous column. */
  readonly profiles: readonly NonNullable<RobustSet['profile']>[];
}

function warnOfOddSets(tau: readonly number[], sets: readonly RobustSet[], warn: Warn): void {
  const warnings = new LevelWarnings();
  sets.forEach(({ pieces }, k) => {
    if (pieces.length === 0)
      warnings.add(
        'empty-set',
        'The robust set is empty at %: the instruments disagree about the effect, so one of them may be invalid. Fit with each alone.',
        tau[k],
      );
    if (pieces.some(({ lower, upper }) => upper - lower === Infinity))
      warnings.add(
        'unbounded-interval',
        `The robust set has no bound at %: the instruments are weak there. Rely on ${SETS}, not on the intervals.`,
        tau[k],
      );
  });
  warnings.flush(warn);
}

async function fitInstrumental(
  data: Frame,
  options: InstrumentalOptions,
  context: RunContext,
): Promise<FitResult<InstrumentalState>> {
  const { tau, inference } = options;
  const equation = readEquation(data, options, context);
  const { design } = equation;
  const endogenous = equation.endogenous.map((j) => design.names[j]);
  const dependence = readDependence(data, design, options, context);
  const firstStage = fitFirstStage(equation, dependence);
  const withSets = inference !== 'none' && options.robustSet && endogenous.length <= MOST_SEARCHED;
  const cure = withSets ? `Rely on ${SETS}, which holds all the same.` : 'Use stronger instruments.';
  warnOfWeakness(firstStage, cure, context.warn);

  const estimator = new Estimator(equation, firstStage, dependence, options, context);
  try {
    estimator.announce(withSets);
    const fits: LevelFit[] = [];
    for (const level of tau) fits.push(await estimator.fit(level));
    const solved = fits.map(({ coefficients, isSolved }) => (isSolved ? coefficients : null));
    const uncertainty =
      inference === 'none' ? undefined : estimator.moments.uncertainty(tau, solved, dependence, context.warn);
    const sets: RobustSet[] = [];
    if (withSets)
      for (const [k, fit] of fits.entries())
        sets.push(await estimator.robustSet(tau[k], fit, uncertainty?.roots[k] ?? null));
    warnOfOddSets(tau, sets, context.warn);

    const robustSet = sets.flatMap(({ pieces }, k) =>
      pieces.map(({ column, lower, upper }) => ({ tau: tau[k], term: endogenous[column], lower, upper })),
    );
    const coefficients = fits.map((fit) => fit.coefficients);
    const profiles = sets.flatMap(({ profile }) => profile ?? []);
    const state = { schema: design.schema, tau, coefficients, endogenous, profiles };
    return {
      coefficients: planeRows(state),
      statistics: fits.map(({ statistics }) => statistics),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables: tablesOf({ robustSet, firstStage: firstStage.strengths }),
      state,
      uncertainty,
      settled: { 'endogenous columns': endogenous.length },
    };
  } finally {
    estimator.close();
  }
}

function profileChart({ state: { tau, endogenous, profiles }, options }: Fit<InstrumentalState>): Chart {
  const lines = profiles.map(({ alpha, pValues }, k): Mark => ({
    type: 'line',
    series: String(tau[k]),
    x: alpha,
    y: pValues,
  }));
  const threshold: Mark = { type: 'rules', label: 'Size of the test', y: [1 - Number(options.level)], dashed: true };
  const title = 'The robust set: the effects above the dashed line';
  return chartByLevel(title, `Effect of ${endogenous[0]}`, 'p value', [...lines, threshold]);
}

function instrumentalViews(fit: Fit<InstrumentalState>): Views {
  const { schema, endogenous, profiles } = fit.state;
  return {
    charts: {
      effect: () => effectChart(fit, 'Instrumented effects', endogenous),
      ...(profiles.length > 0 && { robustSet: () => profileChart(fit) }),
      process: () => effectChart(fit, 'Coefficients', slopeNames(schema)),
    },
  };
}

export const instrumentalModel = defineModel({
  name: 'instrumental',
  description: 'Quantile regression with endogenous regressors and instruments for them.',
  capabilities: ['quantiles', 'scale-equivariant'],
  options: instrumentalOptions,
  mainOptions: ['robustSet', 'level'],
  conditions: instrumentalConditions,
  fit: fitInstrumental,
  predict: predictPlanes,
  predictor: linearPredictor,
  views: instrumentalViews,
});
