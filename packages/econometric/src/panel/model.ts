import { coefficientRows, defineModel, dropUnusedLevels, Frame, TaulineError, type Warn } from '@tauline/core';
import { covarianceTables, waldRow } from '@tauline/likelihood';
import {
  allFinite,
  column,
  dot,
  gram,
  mean,
  multiply,
  product,
  takeRows,
  transpose,
  type DenseMatrix,
} from '@tauline/numeric';
import { grouping, groupSums, refuseDuplicates, sumMatrix, type Grouping } from './groups';
import { classicalSpread, clusteredSpread, hausman, restrict, testRows, type Row, type Spread } from './inference';
import { panelOptions, type PanelOptions } from './options';
import { panelViews, predictPanel, type State } from './predict';
import { absorbed, randomEffects } from './random';
import { regress, residualWeights, roundingFloor, squaresAbout, type Panel, type Regression } from './regress';
import { effectVariances, fixedEffects, sweep, type Effect } from './sweep';

function checkOptions({
  cluster,
  time,
  effects,
  effectsOf,
  varianceMethod,
  effectTable,
  inference,
  testMethod,
}: PanelOptions): void {
  const faults: [unknown, string][] = [
    [effectsOf !== 'cluster' && time === undefined, `The effectsOf "${effectsOf}" needs the column "time".`],
    [cluster === time, '"cluster" and "time" must be different columns.'],
    [effects === 'pooled' && effectsOf !== 'cluster', 'A pooled fit takes no "effectsOf".'],
    [
      effects === 'between' && effectsOf === 'both',
      'A between fit takes the means of "cluster" or of "time", not both.',
    ],
    [varianceMethod && effects !== 'random', '"varianceMethod" is for the effects "random".'],
    [effectTable && effects !== 'fixed', '"effectTable" is for the effects "fixed".'],
    [
      inference === 'sandwich' && (effects === 'between' || (effects === 'random' && effectsOf !== 'cluster')),
      'The sandwich is for fixed effects, pooled fits and random effects of the units alone.',
    ],
    [
      inference === 'sandwich' && testMethod.some((kind) => kind !== 'f' && kind !== 'wald'),
      'With the sandwich, "testMethod" must be "wald" or "f".',
    ],
  ];
  const fault = faults.find(([found]) => found);
  if (fault) throw new TaulineError('bad-option', fault[1]);
}

/** For each unit, the sum of its swept regressors times its residuals. */
function unitScores(
  units: Grouping,
  panel: Panel,
  swept: DenseMatrix,
  estimates: Float64Array,
  fixed: boolean,
): DenseMatrix {
  const weights = residualWeights(estimates);
  const residuals = fixed
    ? multiply(swept, weights)
    : panel.columns[0].map((_, i) => panel.columns.reduce((total, values, j) => total + weights[j] * values[i], 0));
  return sumMatrix(
    units,
    Array.from(estimates, (_, j) => residuals.map((value, i) => value * swept.data[j * swept.rows + i])),
  );
}

/** The effects as least squares on indicators would give them. */
function effectRows(
  effects: readonly Effect[],
  fit: Regression,
  spread: Spread | undefined,
  level: number,
  warn: Warn,
): Row[] {
  const variances = spread && effectVariances(effects);
  if (spread && !variances)
    warn('no-inference', 'The effects have no standard errors: there are too many of both kinds.');
  const describe = waldRow(level, fit.df);
  return effects.flatMap(({ name, levels, penalties }, k) => {
    const values = fit.values[k];
    const estimates = multiply(values, residualWeights(fit.estimates));
    const regressors = { ...values, cols: values.cols - 1, data: values.data.subarray(0, -values.rows) };
    const through = spread && transpose(product(regressors, spread.root));
    return levels.flatMap((group, g) => {
      const variance =
        variances && through
          ? (variances[k][g] * fit.squares) / fit.df + dot(column(through, g), column(through, g))
          : 0;
      return penalties[g] > 0 ? [] : [describe(`${name}[${group}]`, estimates[g], Math.sqrt(variance)) as Row];
    });
  });
}

export const panelModel = defineModel({
  name: 'panel',
  description: 'Linear regression for panels: fixed and random effects of units and periods, between and pooled fits.',
  capabilities: [],
  options: panelOptions,

  async fit(data, options, context) {
    checkOptions(options);
    const { formula, cluster, time, effects: kind, effectsOf, referenceLevel, inference, level } = options;
    const { warn } = context;
    const identifiers = time === undefined ? [cluster] : [cluster, time];
    const design = context.design(data, { formula, columns: identifiers, referenceLevel, offset: 'subtract' });
    const { names, schema } = design;
    const { intercept } = schema;
    if (names.length === 0) throw new TaulineError('bad-formula', 'The formula needs an intercept or a regressor.');
    const both = identifiers.map((name, k) =>
      grouping(k === 0 ? 'cluster' : 'time', name, dropUnusedLevels(design.data.factor(name))),
    );
    const [units, periods] = both;
    if (periods) refuseDuplicates(units, periods, design.rows);
    const groupings = kind === 'pooled' ? [] : both.filter(({ role }) => effectsOf === 'both' || effectsOf === role);
    const columns = [...names.map((_, j) => column(design.x, j)), design.y].map((values) =>
      kind === 'between' ? groupSums(groupings[0], values).map((total, g) => total / groupings[0].sizes[g]) : values,
    );
    const panel: Panel = { columns, intercept, groupings, floors: columns.map(roundingFloor) };
    const extreme = panel.floors.findIndex(
      (floor, j) => !(floor < Infinity) || (floor < 1e-168 && columns[j].some(Boolean)),
    );
    if (extreme >= 0)
      throw new TaulineError(
        'bad-data',
        `The values of "${names[extreme] ?? schema.response}" are too large or too small to square. Rescale them.`,
      );

    await context.checkpoint();
    const random = kind === 'random' ? randomEffects(panel, names, options, warn) : undefined;
    const fixed = kind === 'fixed' ? fixedEffects(groupings, intercept, referenceLevel) : [];
    const parts = fixed[1]?.penalties.filter(Boolean).length;
    if (parts > 1)
      warn(
        'disconnected',
        `The panel falls into ${parts} parts that share no unit or period. Effects compare only within a part.`,
      );
    await context.checkpoint();
    const swept = sweep(random?.effects ?? fixed, columns);
    const free = regress(panel, random?.effects ?? fixed, swept);
    if (free.kept.length === 0)
      throw new TaulineError('bad-formula', `The effects absorb every term: ${absorbed(free, names)}.`);
    if (free.kept.length < names.length)
      warn(
        'absorbed',
        `No estimate for ${absorbed(free, names)}, which the ${kind === 'between' ? 'group means do not tell from the other terms' : 'effects absorb'}.`,
      );
    const [fit, restrictions] = options.restrict ? restrict(free, options.restrict, names) : [free, []];

    const y = columns[names.length];
    const obstacle =
      (fit.df < 1 && 'there are no more observations than coefficients and effects') ||
      (Math.sqrt(fit.squares) <= panel.floors[names.length] && 'the fit is exact') ||
      (inference === 'sandwich' && units.sizes.length < 3 && 'the sandwich needs three units or more');
    if (obstacle && inference !== 'none') warn('no-inference', `No standard errors: ${obstacle}.`);
    const spread = obstacle
      ? undefined
      : inference === 'sandwich'
        ? clusteredSpread(fit, unitScores(units, panel, swept.matrix, fit.estimates, kind === 'fixed'))
        : classicalSpread(fit);
    if (!allFinite(fit.estimates)) throw new TaulineError('bad-data', 'The coefficients overflow. Rescale the data.');
    const roots = spread && transpose(spread.root);
    // The intercept of fixed effects belongs to one group, which is too few for a sandwich.
    const unknown = (j: number): boolean => j === 0 && intercept && kind === 'fixed' && inference === 'sandwich';
    const describe = waldRow(level, spread?.df ?? 1);
    const coefficients = coefficientRows(schema, undefined, (j) => {
      if (!fit.kept.includes(j)) return { estimate: null };
      if (inference === 'none') return { estimate: fit.estimates[j] };
      return describe(names[j], fit.estimates[j], roots && !unknown(j) ? Math.hypot(...column(roots, j)) : 0);
    });

    const known = fit.kept.filter((j) => !unknown(j));
    const lists = {
      effects: options.effectTable ? effectRows(fixed, fit, inference === 'iid' ? spread : undefined, level, warn) : [],
      hausman: random ? hausman(random.within, free, intercept, warn) : [],
      restrictions,
      tests: testRows(fit, spread, names, y.length, options, warn, unknown),
    };
    const tables = {
      ...Object.fromEntries(
        Object.entries(lists).flatMap(([name, rows]) => (rows.length > 0 ? [[name, Frame.from(rows)]] : [])),
      ),
      ...(options.covariance &&
        spread &&
        covarianceTables(
          known.map((j) => names[j]),
          gram(transpose(takeRows(spread.root, known))),
        )),
    };
    // For random effects this gives the R² of Buse (1973).
    const explained = free.explained.subarray(Number(intercept));
    const total = random
      ? free.squares + dot(explained, explained)
      : squaresAbout(y, intercept || kind === 'fixed' ? mean(y) : 0);
    const statistics = {
      effects: kind,
      clusters: units.sizes.length,
      ...(periods && {
        periods: periods.sizes.length,
        balanced: design.rowsUsed === units.sizes.length * periods.sizes.length,
      }),
      sse: fit.squares,
      df: fit.df,
      mse: fit.df > 0 ? fit.squares / fit.df : null,
      rmse: fit.df > 0 ? Math.sqrt(fit.squares / fit.df) : null,
      rSquared: Math.sqrt(total) > panel.floors[names.length] ? 1 - fit.squares / total : null,
      ...random?.statistics,
    };
    const effects = fixed.map(({ name, levels }, k) => ({
      name,
      levels,
      values: multiply(fit.values[k], residualWeights(fit.estimates)),
    }));
    const state: State = { schema, estimates: fit.estimates, identifiers, effects };
    return {
      coefficients,
      statistics: [statistics],
      tables,
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      state,
    };
  },

  predict: predictPanel,
  views: (fit, data, context) => (data ? panelViews(fit.state, data, context) : {}),
});
