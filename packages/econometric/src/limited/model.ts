import {
  coefficientRows,
  defineModel,
  TaulineError,
  type Coefficient,
  type Schema,
  type Statistics,
  type Warn,
} from '@tauline/core';
import {
  Centring,
  estimate,
  indexLikelihood,
  rowWeights,
  samplePosterior,
  waldRow,
  withWholeFrequencies,
  type ParameterKind,
} from '@tauline/likelihood';
import { multiply } from '@tauline/numeric';
import { frontierSetup, normalSetup, ordinalSetup, varianceStart, type Sample } from './families';
import { meanInefficiency } from './frontier';
import { readLimits } from './limits';
import {
  checkOptions,
  frontierSide,
  isDiscrete,
  limitedOptions,
  limitedPredictOptions,
  type Inefficiency,
  type LimitOptions,
} from './options';
import { predictLimited } from './predict';
import { scaleFactor } from './rows';
import { asLevels, centred, locationDesign, varianceDesign } from './sample';
import { separatedTerms } from './separation';
import type { State } from './state';
import { limitedViews } from './views';

function frontierStatistics(inefficiency: Inefficiency, scalars: Float64Array, warn: Warn): Statistics {
  const [v, u, mu = 0] = scalars;
  if (mu < -5 * u)
    warn(
      'diverging',
      'mu is far below 0, where the truncated normal tends to the exponential and its parameters are barely determined. Use the inefficiency "exponential".',
    );
  return {
    inefficiency,
    sigma: Math.hypot(v, u),
    lambda: u / v,
    meanInefficiency: meanInefficiency(inefficiency, scalars),
  };
}

/** Lays out the estimated rows of one design among its aliased ones. */
function withAliased(schema: Schema, rows: readonly Coefficient[], prefix = ''): Coefficient[] {
  return coefficientRows({ ...schema, names: schema.names.map((name) => prefix + name) }, undefined, (j) => rows[j]);
}

export const limitedModel = defineModel({
  name: 'limited',
  description:
    'Probit, logit, ordinal, Tobit and truncated regression and stochastic frontiers, by maximum likelihood or Bayes.',
  capabilities: [],
  options: limitedOptions,
  predictOptions: limitedPredictOptions,

  async fit(given, options, context) {
    checkOptions(options);
    const {
      family,
      method,
      varianceFormula,
      inefficiency = 'half-normal',
      leftCensoring,
      rightCensoring,
      leftTruncation,
      rightTruncation,
    } = options;
    const data = withWholeFrequencies(given, options, context.warn);
    const design = locationDesign(data, options, context);
    const { schema, offset, rowsUsed } = design;
    const form = varianceFormula === undefined ? undefined : (options.varianceForm ?? 'one-plus-exp');
    const variance =
      varianceFormula === undefined
        ? undefined
        : varianceDesign(data.take(design.rows), varianceFormula, options, context);
    const { weights, frequencies } = rowWeights(design, options);
    const { x, centres } = centred(design, method === 'bayes');
    const mass =
      weights && frequencies ? weights.map((weight, i) => weight * frequencies[i]) : (weights ?? frequencies);
    const sample: Sample = { name: String(schema.response), x, intercept: schema.intercept, offset, mass, frequencies };
    const limits: LimitOptions = Object.fromEntries(
      Object.entries({ leftCensoring, rightCensoring, leftTruncation, rightTruncation }).filter(
        ([, limit]) => limit !== undefined,
      ),
    );
    const side = frontierSide(family);
    const response = isDiscrete(family) ? asLevels(design.response, sample.name) : undefined;
    const setup =
      response && isDiscrete(family)
        ? ordinalSetup(sample, response, family, form)
        : side
          ? frontierSetup(
              sample,
              design.y,
              side,
              inefficiency,
              method === 'likelihood' && !options.restrict && !options.start,
            )
          : normalSetup(sample, design.y, readLimits(limits, data, design.rows), limits, form);
    if (setup.wrongSkew) {
      const outcome = setup.scalars[1].upper === 0 ? ' The fit is least squares, with sigmaU at 0.' : '';
      context.warn(
        'wrong-skew',
        `The residuals are not skewed to the ${side < 0 ? 'left' : 'right'}, as those of a ${family.replace('-', ' ')} are, so they show no inefficiency.${outcome}`,
      );
    }

    const gamma = variance && form ? varianceStart(variance.x, form, setup.scale) : [];
    const parameters = [
      ...design.names.map((name, j) => ({ name, start: setup.slopes[j] })),
      ...setup.scalars,
      ...(variance?.names ?? []).map((name, j) => ({ name: `variance.${name}`, start: gamma[j] })),
    ];
    const names = parameters.map(({ name }) => name);
    const clash = names.find((name, j) => names.indexOf(name) < j);
    if (clash)
      throw new TaulineError(
        'bad-formula',
        `"${clash}" names both a regressor and a parameter of this model. Rename the column.`,
      );
    const predictors = [{ x, offset }, ...setup.scalars.map(() => ({})), ...(variance ? [variance] : [])];
    const likelihood = indexLikelihood({
      rows: rowsUsed,
      predictors,
      parameters,
      weights,
      frequencies,
      row: setup.row,
    });
    const centring = new Centring(centres);
    const kinds = names.map((name, j): ParameterKind =>
      j < x.cols ? 'regressor' : name.startsWith('sigma') ? 'scale' : 'other',
    );
    const result =
      method === 'bayes'
        ? await samplePosterior(likelihood, options, context, { kinds, centring })
        : await estimate(likelihood, options, context, { centring });

    let rows: Coefficient[] = result.coefficients;
    const theta = Float64Array.from(rows, (row) => Number(row.estimate));
    const end = x.cols + setup.scalars.length;
    const scalars = theta.slice(x.cols, end);
    if ('maximum' in result && setup.interval && options.optimizer !== 'none') {
      const h = variance && multiply(variance.x, theta.subarray(end));
      const unused = new Float64Array(2);
      const separated = separatedTerms(sample, setup.interval, result.maximum, {
        names: names.slice(0, response ? end : x.cols),
        logit: family === 'logit',
        scaleAt: (i) => (response ? 1 : (scalars[0] ?? 1)) * (h && form ? scaleFactor(form, h[i], unused) : 1),
        warn: context.warn,
      });
      rows = rows.map((row, j) =>
        row.stdError && separated.includes(row.term) ? waldRow(options.level, Infinity)(row.term, theta[j], 0) : row,
      );
    }
    const state: State = {
      family,
      schema,
      slopes: theta.slice(0, x.cols),
      scalars,
      limits,
      levels: response?.levels ?? [],
      inefficiency,
      variance: variance && form && { schema: variance.schema, form, slopes: theta.slice(end) },
      weights: options.weights,
      frequency: options.frequency,
      posterior: 'chains' in result ? { names, chains: result.chains, charts: options.chainCharts } : undefined,
    };
    return {
      coefficients: [
        ...withAliased(schema, rows),
        ...rows.slice(x.cols, end),
        ...(variance
          ? withAliased(variance.schema, rows.slice(end), 'variance.').slice(Number(variance.schema.intercept))
          : []),
      ],
      statistics: [
        { family, ...(side ? frontierStatistics(inefficiency, scalars, context.warn) : {}), ...result.statistics },
      ],
      tables: { response: setup.summary, ...result.tables },
      rowsUsed,
      rowsDropped: given.rowCount - rowsUsed,
      state,
    };
  },

  predict: predictLimited,
  views: (fit, data, context) => limitedViews(fit.state, data, context),
});
