import { defineModel, type Chart, type Condition, type Fit, type Mark } from '@tauline/core';
import { groupRows, numbersOf } from '@tauline/core/internal';
import { readCovariates } from '../covariates';
import { contributions } from '../options';
import { contributionColumns, treeViews } from '../views';
import { boostedContributions } from './contributions';
import { fitBoosted } from './fit';
import { options } from './options';
import { boostedQuantiles } from './predict';
import type { BoostedState } from './state';

const holdsRowsOut: Condition[] = [{ rounds: false }, { calibrate: ['held-out', 'split'] }];

function learningChart({ tables, state }: Fit<BoostedState>): Chart {
  const folds = groupRows(tables.learning, 'fold');
  const curves = folds.map((rows): Mark => {
    const series = folds.length > 1 ? String(rows[0].fold) : undefined;
    return {
      type: 'line',
      label: series ? undefined : 'Held-out loss',
      series,
      x: numbersOf(rows, 'round'),
      y: numbersOf(rows, 'heldOutLoss'),
    };
  });
  return {
    title: `Learning curve, and the ${state.trees.length} rounds of the fit`,
    x: { label: 'Round' },
    y: { label: 'Held-out loss' },
    legend: 'Fold',
    marks: [...curves, { type: 'rules', label: 'Rounds of the fit', x: [state.trees.length], dashed: true }],
  };
}

export const boostedModel = defineModel({
  name: 'boosted',
  description: 'Boosted trees whose quantiles never cross, are calibrated, and can be made monotone in covariates.',
  capabilities: ['quantiles', 'scale-equivariant', 'missing-covariates', 'piecewise-constant'],
  options,
  predictOptions: { contributions },
  mainOptions: ['time', 'increasing', 'decreasing', 'rounds', 'learningRate', 'leaves'],
  conditions: {
    maxRounds: { rounds: false },
    patience: { rounds: false },
    folds: [{ rounds: false }, { calibrate: ['held-out'] }],
    cluster: holdsRowsOut,
    time: holdsRowsOut,
  },
  fit: fitBoosted,

  predict(state, data, wanted, context) {
    const values = readCovariates(state, data, context);
    const quantiles = boostedQuantiles(state, values, data.rowCount);
    const parts = wanted.contributions && boostedContributions(state, values, data.rowCount);
    return { tau: state.tau, quantiles, columns: parts ? contributionColumns(state, state.tau, quantiles, parts) : {} };
  },
  predictor: (state) => state,

  views(fit, data, context) {
    const { charts, rowTables } = treeViews(fit, data, context, (values, count) =>
      boostedQuantiles(fit.state, values, count),
    );
    return { charts: { ...charts, ...(fit.tables.learning && { learning: () => learningChart(fit) }) }, rowTables };
  },
});
