import { suggest, TaulineError, type Frame } from '@tauline/core';
import { symmetricEigen, zeros, type DenseMatrix } from '@tauline/numeric';

/** One value for every pair, rows in the order of the columns, rows by name, or a table. */
export type CorrelationInput =
  number | readonly (readonly number[])[] | Readonly<Record<string, Readonly<Record<string, number>>>>;

function refuse(message: string): never {
  throw new TaulineError('bad-correlation', message);
}

/** A table with a column for each variable, and optionally one of text that names the rows. */
export function correlationInTable(table: Frame): CorrelationInput {
  const key = table.names.find((name) => table.column(name).kind === 'factor');
  const names = table.names.filter((name) => name !== key);
  if (table.rowCount !== names.length)
    refuse(`The correlation table has ${table.rowCount} rows but ${names.length} columns of numbers.`);
  const rowOf = (i: number): Record<string, number> =>
    Object.fromEntries(names.map((name) => [name, table.numbers(name)[i]]).filter(([, value]) => !Number.isNaN(value)));
  return Object.fromEntries(
    table.toRows().map((row, i) => [key === undefined ? names[i] : String(row[key]), rowOf(i)]),
  );
}

/** The names that a correlation gives, or how many variables it is for. */
export function variablesOf(input: CorrelationInput | undefined): string[] | number {
  if (typeof input !== 'object') return 2;
  return Array.isArray(input)
    ? input.length
    : [...new Set(Object.entries(input).flatMap(([name, row]) => [name, ...Object.keys(row)]))];
}

export function correlationMatrix(input: CorrelationInput, names: readonly string[]): DenseMatrix {
  const size = names.length;
  const given = variablesOf(input);
  if (Array.isArray(input) && (input.length !== size || input.some((row) => row.length !== size)))
    refuse(`The correlation matrix must have ${size} rows of ${size} values.`);
  for (const name of typeof given === 'number' ? [] : given)
    if (!names.includes(name))
      refuse(`The correlation matrix names "${name}", which is no column. ${suggest(name, names)}`);
  const entry = (i: number, j: number): number | undefined => {
    if (typeof input === 'number') return i === j ? 1 : input;
    return Array.isArray(input) ? input[i][j] : (input as Record<string, Record<string, number>>)[names[i]]?.[names[j]];
  };
  const matrix = zeros(size, size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j < size; j++) {
      const pair = `"${names[i]}" and "${names[j]}"`;
      const value = entry(i, j) ?? entry(j, i) ?? (i === j ? 1 : refuse(`The correlation of ${pair} is missing.`));
      if (i === j && Math.abs(value - 1) > 1e-12)
        refuse(`The correlation of "${names[i]}" with itself must be 1, but is ${value}.`);
      if (!(Math.abs(value) <= 1 + 1e-12))
        refuse(`The correlation of ${pair} must lie between -1 and 1, but is ${value}.`);
      if (Math.abs((entry(j, i) ?? value) - value) > 1e-12)
        refuse(`The correlation matrix is not symmetric at ${pair}.`);
      matrix.data[j * size + i] = Math.max(-1, Math.min(1, value));
    }
  }
  const least = symmetricEigen(matrix).values[size - 1];
  if (least < -1e-10 * size) {
    refuse(
      `The correlation matrix is not positive definite: its smallest eigenvalue is ${least.toPrecision(3)}, so no variables can have these correlations together. Multiplying them all by ${Math.floor(1000 / (1 - least)) / 1000} would mend it.`,
    );
  }
  return matrix;
}

/** The positions of each two variables, the earlier first. */
export function pairsOf(size: number): [number, number][] {
  return Array.from({ length: size }, (_, j) => Array.from({ length: j }, (__, i): [number, number] => [i, j])).flat();
}
