import { coefficientChart, coefficientRows, defineModel } from '@tauline/core';
import { tablesOf } from '@tauline/core/internal';
import { balanceViews } from '@tauline/inference/internal';
import { takeColumns } from '@tauline/numeric';
import { predictClustered } from '../predict';
import { formerNames, orthogonalise, requireSpareRows, residualScale, toolsOf } from '../shared';
import {
  checkBoundary,
  checkClusters,
  checkInterval,
  checkOptions,
  checkOutliers,
  checkSkew,
  identifiedColumns,
} from './checks';
import { estimate } from './estimators';
import { drawFits, expectedSeconds, infer, recoverUncertainty } from './inference';
import { choosePenalties } from './koenker';
import { coreMethod, mixedConditions, mixedOptions, randomEffects } from './options';
import { readClustered } from './read';
import { completed, drawsTable, effectsChart, effectsTable, functionRows, historyTable, pointOf } from './report';
import { readFunctions, variancesOf } from './report';
import type { MixedState } from './report';

export const mixedModel = defineModel({
  name: 'mixed',
  description:
    'Quantile regression for clustered data, with random intercepts and slopes or penalised cluster effects.',
  capabilities: ['quantiles'],
  options: mixedOptions,
  predictOptions: { randomEffects },
  mainOptions: ['effectCovariance', 'nodes', 'lambda', 'replicates'],
  conditions: mixedConditions,
  formerNames,
  recoverUncertainty,

  async fit(data, options, context) {
    checkOptions(options);
    const { tau, lambda, effectCovariance = options.effectLaw === 'laplace' ? 'diagonal' : 'general' } = options;
    const { warn } = context;
    const read = readClustered(data, options, context, { structure: effectCovariance });
    const { design, terms } = read;
    checkClusters(read, options, warn);
    checkInterval(read, options, warn);
    requireSpareRows(design.x);
    const columns = identifiedColumns(read, options, warn);
    const schema = { ...design.schema, kept: columns.map((j) => design.schema.kept[j]) };
    const functions = readFunctions(options.estimate ?? '', schema);
    const { x, back } = orthogonalise(takeColumns(read.sample.x, columns));
    const sample = { ...read.sample, x };

    context.expectSeconds(expectedSeconds(sample, options), 'Fewer "replicates" are quicker, as is inference "none".');
    const tools = toolsOf(context);
    const isTuned = coreMethod(options) === 'koenker' && (lambda === 'cv' || lambda.length > 1);
    const tuned = isTuned ? await choosePenalties(sample, options, tools.random, context) : undefined;
    const fits = await estimate(sample, options, tools, tuned);
    const scale = residualScale(x, sample.y);
    fits.forEach((fit, k) =>
      checkBoundary(read, fit, { tau: tau[k], scale, isEm: coreMethod(options) === 'em' }, warn),
    );
    const drawn = await drawFits({ sample, options, fits }, context);
    const inferred = infer(drawn, back, warn);
    const { estimates, uncertainty } = inferred;
    const rows = tau.flatMap((level, k) => coefficientRows(schema, level, (j) => pointOf(inferred, k, j)));
    const coefficients = completed(rows, uncertainty, options.level);
    checkOutliers(sample.y, options, warn);
    if (uncertainty && coreMethod(options) !== 'marginal')
      fits.forEach((fit, k) => checkSkew(sample, fit, tau[k], warn));

    const variances = fits.flatMap((fit, k) => variancesOf(terms, fit).map((row) => ({ tau: tau[k], ...row })));
    const state: MixedState = {
      schema,
      tau,
      terms,
      estimates,
      effects: fits.map(({ effects }) => effects.map((each) => each.slice())),
      draws: inferred.draws.map((own) => (options.method === 'bias-adjusted' ? own : [])),
      histories: fits.map(({ history = [] }) => history),
    };
    return {
      coefficients,
      statistics: tau.map((level, k) => ({ tau: level, ...fits[k].statistics, clusters: sample.blocks[0].count })),
      tables: tablesOf({
        variances: coreMethod(options) === 'marginal' ? [] : variances,
        estimates: functionRows(functions, drawn, back, warn),
        validation: tuned?.flatMap(({ validation }) => validation) ?? [],
      }),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
      uncertainty,
      robustTo: drawn.references || ['marginal', 'bias-adjusted'].includes(options.method) ? ['small-clusters'] : [],
      settled: { lambda: lambda.length > 1 ? 'cv' : lambda },
    };
  },

  predict: (state: MixedState, data, options, context) => predictClustered(state, data, options, context),

  views(fit, data, context) {
    const { state } = fit;
    const balance = data && balanceViews(fit, data, context);
    return {
      charts: {
        coefficients: () => coefficientChart(fit.coefficients),
        effects: () => effectsChart(state),
        ...balance?.charts,
      },
      rowTables: {
        effects: () => effectsTable(state),
        ...(state.draws.some(({ length }) => length > 0) && { draws: () => drawsTable(state) }),
        ...(state.histories.some(({ length }) => length > 0) && { history: () => historyTable(state) }),
        ...balance?.rowTables,
      },
    };
  },
});
