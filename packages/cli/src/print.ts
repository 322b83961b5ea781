import type { Fit } from '@tauline/core';

function cellText(value: unknown): string {
  return typeof value === 'number' ? String(Number(value.toPrecision(7))) : String(value ?? 'NA');
}

function tableText(rows: readonly Readonly<Record<string, unknown>>[]): string {
  const names = [...new Set(rows.flatMap(Object.keys))];
  const columns = names.map((name) => {
    const cells = [name, ...rows.map((row) => cellText(row[name]))];
    const width = cells.reduce((most, cell) => Math.max(most, cell.length), 0);
    return cells.map((cell) => (typeof rows[0][name] === 'string' ? cell.padEnd(width) : cell.padStart(width)));
  });
  return (columns[0] ?? [])
    .map((_, i) =>
      columns
        .map((cells) => cells[i])
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export function fitText(fit: Fit): string {
  const tables = Object.entries(fit.tables).map(([name, table]) => `${name}\n${tableText(table.toRows())}`);
  const heading = `Model ${fit.model}: ${fit.rowsUsed} rows used, ${fit.rowsDropped} dropped`;
  return [heading, tableText(fit.coefficients), tableText(fit.statistics), ...tables].join('\n\n');
}

export function fitJson({ model, rowsUsed, rowsDropped, coefficients, statistics, warnings, tables }: Fit): string {
  return JSON.stringify({ model, rowsUsed, rowsDropped, coefficients, statistics, warnings, tables });
}
