/** Numbers with a common count of decimals, enough for the smallest to show its size, as R prints a column. */
function numberFormat(numbers: readonly number[]): (value: number) => string {
  const sizes = numbers.map(Math.abs).filter((size) => size > 0 && size < Infinity);
  if (sizes.every((size) => Number.isSafeInteger(size))) return String;
  const [least, most] = [Math.min(...sizes), Math.max(...sizes)].map((size) => Math.floor(Math.log10(size)));
  const needed = Math.max(...sizes.map((size) => (String(Number(size.toPrecision(7))).split('.')[1] ?? '').length));
  const decimals = Math.min(needed, Math.max(0, 4 - least, 5 - most));
  if (least >= -4 && most < 12) return (value) => value.toFixed(decimals);
  return (value) =>
    value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e12) ? value.toExponential(4) : value.toPrecision(6);
}

function pValueText(value: number): string {
  if (value < 2e-16) return '<2e-16';
  return value < 1e-4 ? value.toExponential(1) : value.toFixed(4);
}

/** The cells of a table's column as a reader should see them. A column named `pValue` is shown as p values. */
export function formatColumn(name: string, cells: readonly unknown[]): string[] {
  const format = name === 'pValue' ? pValueText : numberFormat(cells.filter((cell) => typeof cell === 'number'));
  return cells.map((cell) => {
    if (typeof cell === 'number') return Number.isNaN(cell) ? 'NA' : format(cell);
    return cell instanceof Date ? cell.toISOString().replace('T00:00:00.000Z', '') : String(cell ?? 'NA');
  });
}
