import { coefficientChart, type Chart, type Fit, type Mark, type Views } from '@tauline/core';

function roundChart(rows: readonly Record<string, unknown>[], label: string): Chart {
  const marks = [...new Set(rows.map(({ tau }) => tau))].flatMap((level): Mark[] => {
    const own = rows.filter(({ tau }) => tau === level);
    const line = {
      series: String(level),
      x: own.map(({ round }) => Number(round)),
      y: own.map(({ gradient }) => Number(gradient)),
    };
    return [{ type: 'line', ...line }, ...(own.length <= 50 ? [{ type: 'points' as const, ...line }] : [])];
  });
  const y = { label, scale: 'log' } as const;
  return { title: 'Convergence by round', x: { label: 'Round' }, y, legend: 'tau', ordered: true, marks };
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
