import { coefficientChart, coefficientRows, defineModel, type Frame } from '@tauline/core';
import { column, multiply, multiplyTransposed, takeColumns, transpose } from '@tauline/numeric';
import { warnOfStillDraws } from '@tauline/resample';
import { balanceViews } from '../single/balance';
import { ordinaryShare, requireSpareRows, residualScale, whiten } from '../shared';
import { infer } from './bootstrap';
import { checkBoundary, checkClusters, checkOptions, coreMethod, identifiedColumns } from './checks';
import { estimate } from './estimators';
import { mixedOptions, randomEffects } from './options';
import { predictClustered, readClustered, type ClusteredState } from './read';
import { effectsChart, effectsTable, readFunctions, spreadRow, tablesOf, varianceRows } from './report';

export const mixedModel = defineModel({
  name: 'mixed',
  description:
    'Quantile regression for clustered data, with random intercepts and slopes or penalised cluster effects.',
  capabilities: ['quantiles'],
  options: mixedOptions,
  predictOptions: { randomEffects },

  async fit(data, options, context) {
    checkOptions(options);
    const { tau, effectCovariance = options.effectLaw === 'laplace' ? 'diagonal' : 'general' } = options;
    const { runtime, warn, checkpoint } = context;
    const read = readClustered(data, options, context, { structure: effectCovariance });
    const { design, terms } = read;
    checkClusters(read, options, warn);
    requireSpareRows(design.x);
    const columns = identifiedColumns(read, options, warn);
    const schema = { ...design.schema, kept: columns.map((j) => design.schema.kept[j]) };
    const functions = readFunctions(options.estimate ?? '', schema.names, schema.kept);
    const { x, back } = whiten(takeColumns(read.sample.x, columns));
    const sample = { ...read.sample, x };

    const fits = await estimate(sample, options, { runtime, warn, checkpoint, random: context.random() });
    const scale = residualScale(x, sample.y);
    fits.forEach((fit, k) => checkBoundary(read, fit, tau[k], scale, warn));
    const inferred = await infer(sample, fits, options, context);
    const rowsOfBack = transpose(back);
    const perLevel = (rows: (k: number) => readonly object[]): object[] =>
      tau.flatMap((level, k) => rows(k).map((row) => ({ tau: level, ...row })));
    const variances = (k: number): object[] =>
      terms.flatMap(({ group, names }, b) => {
        const covariance = fits[k].covariances?.[b];
        const rows = covariance ? varianceRows(names, covariance) : [spreadRow(fits[k].effects[b])];
        return rows.map((row) => ({ factor: group.join(':'), ...row }));
      });
    const kept = inferred.map(({ draws }) =>
      options.method === 'bias-adjusted' ? draws.map((draw) => multiply(back, draw)) : [],
    );
    const state: ClusteredState & {
      readonly draws: readonly (readonly Float64Array[])[];
      readonly histories: readonly (readonly number[])[];
    } = {
      schema,
      tau,
      terms,
      estimates: inferred.map(({ beta }) => multiply(back, beta)),
      effects: fits.map(({ effects }) => effects.map((each) => each.slice())),
      draws: kept,
      histories: fits.map(({ history = [] }) => history),
    };
    const coefficients = tau.flatMap((level, k) =>
      coefficientRows(schema, level, (j) => inferred[k].summarise(column(rowsOfBack, j))),
    );
    if (['lqmm', 'em', 'two-step', 'canay'].includes(coreMethod(options)) && ordinaryShare(sample.y) < 0.5)
      context.warn(
        'outlying-response',
        'A few far-out responses set the scale of this method, and distort the cluster effects. Transform the response, or use the method "koenker".',
      );
    warnOfStillDraws(coefficients, context.warn);
    return {
      coefficients,
      statistics: tau.map((level, k) => ({ tau: level, ...fits[k].statistics, clusters: sample.blocks[0].count })),
      tables: tablesOf({
        variances: coreMethod(options) === 'marginal' ? [] : perLevel(variances),
        estimates: perLevel((k) =>
          functions.map(({ label, weights }) => ({
            label,
            ...inferred[k].summarise(multiplyTransposed(back, weights)),
          })),
        ),
        validation: perLevel((k) => fits[k].validation ?? []),
      }),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
    };
  },

  predict: (state, data, options, context) => predictClustered(state, data, options.randomEffects, context),

  views(fit, data, context) {
    const { state } = fit;
    const { tau, schema, draws, histories } = state;
    const balance = data && balanceViews(fit, data, context);
    const lists = {
      draws: tau.flatMap((level, k) =>
        draws[k].flatMap((draw, b) =>
          Array.from(draw, (value, j) => ({
            tau: level,
            draw: b + 1,
            term: schema.names[schema.kept[j]],
            estimate: value,
          })),
        ),
      ),
      history: tau.flatMap((level, k) =>
        histories[k].map((logLikelihood, iteration) => ({ tau: level, iteration, logLikelihood })),
      ),
    };
    const further = Object.entries(tablesOf(lists)).map(([name, table]) => [name, (): Frame => table] as const);
    return {
      charts: {
        coefficients: () => coefficientChart(fit.coefficients),
        effects: () => effectsChart(state),
        ...balance?.charts,
      },
      rowTables: { effects: () => effectsTable(state), ...Object.fromEntries(further), ...balance?.rowTables },
    };
  },
});
