import { coefficientChart, Frame, type Chart, type Fit, type Views } from '@tauline/core';
import { chartByLevel, joinedPoints } from '@tauline/core/internal';

function roundChart(rows: readonly object[], label: string): Chart {
  const marks = joinedPoints(Frame.from(rows), 'round', 'gradient');
  const shown = marks.filter((mark) => mark.type !== 'points' || mark.x.length <= 50);
  return { ...chartByLevel('Convergence by round', 'Round', { label, scale: 'log' }, shown), legend: 'Level' };
}

export function views(fit: Fit<unknown>): Views {
  const rows = (fit.tables.rounds?.toRows() ?? []).filter(({ gradient }) => Number(gradient) > 0);
  const label = fit.options.method === 'admm' ? 'Standardised residual' : 'Largest standardised gradient';
  const used = new Set(fit.coefficients.flatMap(({ term, estimate }) => (estimate ? term : [])));
  const charts = {
    coefficients: () => coefficientChart(fit.coefficients.filter(({ term }) => used.size === 0 || used.has(term))),
    ...(rows.length > 0 && { rounds: () => roundChart(rows, label) }),
  };
  return { charts };
}
