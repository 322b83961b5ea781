import { coefficientChart, type Chart, type Coefficient, type Frame, type Mark } from '@tauline/core';
import { bandedLine, chartByLevel, groupRows, numbersOf } from '@tauline/core/internal';

/** The coefficients, with the second gap's naive estimates beside them. */
export function gapChart(coefficients: readonly Coefficient[], comparison: Frame): Chart {
  const naive = comparison.toRows();
  const rows = coefficients.map((row, m) => ({
    ...row,
    naive: row.term.startsWith('second') ? Number(naive[m].naive ?? NaN) : null,
  }));
  return coefficientChart(rows, { title: 'Coefficients for the log gaps', baseline: 'naive' });
}

export function survivalChart(curves: Frame): Chart {
  const groups = groupRows(curves, 'gap', 'subgroup');
  const marks = (groups.length > 2 ? groups.filter(([row]) => row.subgroup !== '(all)') : groups).flatMap(
    (rows): Mark[] => {
      const [x, y, lower, upper] = ['time', 'survival', 'lower', 'upper'].map((name, m) => [
        Number(m > 0),
        ...numbersOf(rows, name),
      ]);
      const place = { panel: `${rows[0].gap} gap`, series: String(rows[0].subgroup), x, step: true };
      return bandedLine({ ...place, y }, { lower, upper });
    },
  );
  return {
    title: 'Kaplan-Meier curves, with no allowance for dependence',
    x: { label: 'Time' },
    y: { label: 'Survival', domain: [0, 1] },
    shared: 'y',
    marks,
  };
}

export function martingaleChart(curves: Frame): Chart {
  const marks = groupRows(curves, 'gap').flatMap((rows, g): Mark[] =>
    ['residual', 'independent'].slice(0, g + 1).map((name, m) => ({
      type: 'line',
      panel: `${rows[0].gap} gap`,
      series: m ? 'dependence ignored' : 'fitted model',
      x: numbersOf(rows, 'time'),
      y: numbersOf(rows, name),
    })),
  );
  const x = { label: 'Time', scale: 'log' } as const;
  return {
    title: 'Mean martingale residuals of the parametric stage',
    x,
    y: { label: 'Residual' },
    shared: 'y',
    marks: [{ type: 'rules', y: [0] }, ...marks],
  };
}

export function normalityChart(table: Frame): Chart {
  const marks = groupRows(table, 'term', 'tau').map((rows): Mark => ({
    type: 'points',
    panel: String(rows[0].term),
    series: String(rows[0].tau),
    x: numbersOf(rows, 'normal'),
    y: numbersOf(rows, 'drawn'),
  }));
  const diagonal: Mark = { type: 'line', x: [-2, 2], y: [-2, 2], dashed: true };
  const title = 'Standardised bootstrap estimates';
  return chartByLevel(title, 'Normal quantile', 'Quantile of the draws', [diagonal, ...marks], 'both');
}
