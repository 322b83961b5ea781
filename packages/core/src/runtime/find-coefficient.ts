import { listSome, suggest, TaulineError } from '../errors';
import type { Coefficient, Scalar } from '../model';

/** Levels that differ by less than this are the same, as 0.3 and 0.1 + 0.2 are. */
const LEVEL_TOLERANCE = 1e-10;

export function isSameLevel(a: number | undefined, b: number | undefined): boolean {
  return a === b || Math.abs(Number(a) - Number(b)) < LEVEL_TOLERANCE;
}

/** @param where the values of other fields, such as `tau` */
export function findCoefficient(
  coefficients: readonly Coefficient[],
  term: string,
  where: Readonly<Record<string, Scalar>>,
): Coefficient {
  const refuse = (message: string): never => {
    throw new TaulineError('unknown-term', message);
  };
  const valuesOf = (rows: readonly Coefficient[], field: string): string[] => [
    ...new Set(rows.flatMap((row) => (row[field] === undefined ? [] : String(row[field])))),
  ];
  let rows = coefficients.filter((row) => row.term === term);
  if (rows.length === 0) {
    const terms = valuesOf(coefficients, 'term');
    const columns = terms.filter((each) => each.startsWith(`${term}[`));
    refuse(`The fit has no coefficient "${term}". ${suggest(String(term), columns.length > 0 ? columns : terms)}`);
  }
  for (const [field, value] of Object.entries(where)) {
    const held = listSome(valuesOf(rows, field)) || 'none';
    rows = rows.filter((row) => (field === 'tau' ? isSameLevel(row.tau, Number(value)) : row[field] === value));
    if (rows.length === 0)
      refuse(`The fit has no "${term}" with ${field} = ${value}. Its values of ${field}: ${held}.`);
  }
  if (rows.length === 1) return rows[0];
  const labels = Object.keys(rows[0]).filter((field) => field === 'tau' || typeof rows[0][field] === 'string');
  const field = labels.find((each) => valuesOf(rows, each).length > 1) ?? 'tau';
  const example = `{ ${field}: ${JSON.stringify(rows[0][field])} }`;
  return refuse(
    `The fit has "${term}" for ${field} = ${listSome(valuesOf(rows, field))}. Say which, as in ${example}.`,
  );
}
