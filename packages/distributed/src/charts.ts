import type { Chart, Fit, Mark, Views } from '@tauline/core';

function coefficientChart({ coefficients, statistics }: Fit<unknown>): Chart {
  const shown = coefficients.filter(({ estimate }) => estimate !== null);
  const nonzero = shown.filter(({ estimate }) => estimate !== 0);
  const terms = [...new Set((nonzero.length > 0 ? nonzero : shown).map(({ term }) => term))].slice(0, 24);
  const marks = terms.flatMap((panel): Mark[] => {
    const rows = shown.filter(({ term }) => term === panel);
    const [x, y, lower, upper] = (['tau', 'estimate', 'lower', 'upper'] as const).map((key) =>
      rows.map((row) => row[key] ?? NaN),
    );
    const limits: Mark =
      statistics.length > 1
        ? { type: 'band', panel, x, lower, upper }
        : { type: 'segments', panel, x, xEnd: x, y: lower, yEnd: upper };
    return [
      ...(lower.some(Number.isFinite) ? [limits] : []),
      { type: 'line', panel, x, y },
      { type: 'points', panel, x, y },
    ];
  });
  return { title: 'Coefficients by level', x: { label: 'tau' }, y: { label: 'Estimate' }, marks };
}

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
  const charts = {
    coefficients: () => coefficientChart(fit),
    ...(rows.length > 0 && { rounds: () => roundChart(rows, label) }),
  };
  return { charts };
}
