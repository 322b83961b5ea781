import { defineModel, refuseOption, type Coefficient } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { withWholeFrequencies } from '@tauline/likelihood';
import { likelihoodConditions, likelihoodFormerNames } from '@tauline/likelihood/internal';
import { withAliased } from '../coefficients';
import { fitIndependent, fitPanel, type CountFit } from './estimate';
import { countOptions, countPredictOptions, type CountOptions } from './options';
import { predictCounts } from './predict';
import { readCounts, type CountSample } from './sample';
import { migrations, recoverUncertainty, withEstimates, type State } from './state';
import { countViews } from './views';

function checkOptions({ family, cluster, effects, zeroFormula, dispersionFormula, frequency }: CountOptions): void {
  if ((cluster === undefined) !== (effects === undefined))
    refuseOptions('A panel model needs both "cluster" and "effects".');
  if (effects && (family === 'cmp' || zeroFormula || frequency))
    refuseOptions('A panel model takes neither the family "cmp", nor "zeroFormula", nor "frequency".');
  if (dispersionFormula && family !== 'cmp') refuseOption('dispersionFormula', 'is for the family "cmp"');
}

/** The coefficients of the mean; then alpha and the like, or those of the dispersion; then those of the zeros. */
function coefficientTable({ dispersion, zero }: CountSample, { schema, coefficients }: CountFit): Coefficient[] {
  const firstZero = coefficients.length - (zero?.x.cols ?? 0);
  const between = coefficients.slice(schema.kept.length, firstZero);
  return [
    ...withAliased(schema, coefficients),
    ...(dispersion ? withAliased(dispersion.schema, between, 'dispersion.') : between),
    ...(zero ? withAliased(zero.schema, coefficients.slice(firstZero), 'zero.') : []),
  ];
}

export const countModel = defineModel({
  name: 'count',
  description:
    'Regression for counts: Poisson, negative binomial and Conway-Maxwell-Poisson, with zero inflation or panel effects.',
  capabilities: ['any-level'],
  options: countOptions,
  predictOptions: countPredictOptions,
  mainOptions: ['family', 'zeroFormula', 'effects'],
  conditions: {
    ...likelihoodConditions,
    zeroLink: { zeroFormula: true },
    cmpForm: { family: ['cmp'] },
    dispersionFormula: { family: ['cmp'] },
  },
  formerNames: likelihoodFormerNames,

  async fit(data, options, context) {
    checkOptions(options);
    const { family, effects } = options;
    const sample = readCounts(withWholeFrequencies(data, options, context.warn), options, context);
    const { y, form, design, dispersion, zero } = sample;
    const result =
      effects && design.cluster
        ? await fitPanel(sample, { cluster: design.cluster, effects }, options, context)
        : await fitIndependent(sample, options, context);

    const estimates = Float64Array.from(result.coefficients, ({ estimate }) => Number(estimate));
    const schemas = [
      result.schema,
      ...(effects || family === 'poisson' ? [] : [dispersion?.schema ?? null]),
      ...(zero ? [zero.schema] : []),
    ];
    const state: State = { ...form, schemas, estimates, effects, scale: result.scale };
    const nu = dispersion && !options.dispersionFormula ? { nu: Math.exp(-estimates[design.x.cols]) } : {};
    return {
      coefficients: coefficientTable(sample, result),
      statistics: [{ family, ...nu, ...result.statistics }],
      tables: result.tables,
      rowsUsed: y.length,
      rowsDropped: data.rowCount - y.length,
      state,
      uncertainty: result.uncertainty,
    };
  },

  predict: predictCounts,
  withEstimates,
  views: (fit, data, context) => (data ? countViews(fit, data, context) : {}),
  migrations,
  recoverUncertainty,
});
