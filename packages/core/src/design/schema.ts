import { TaulineError } from '../errors';
import type { Terms } from '../formula/terms';

const MAX_COLUMNS = 200_000;

export interface SchemaVariable {
  /** The expression, as the parser reads it. */
  readonly text: string;
  readonly label: string;
  readonly kind: 'number' | 'factor' | 'matrix';
  /** A factor's levels, the reference first, or a matrix's column labels. */
  readonly levels: readonly string[];
}

export interface SchemaTerm {
  /** Such as `age:region`. */
  readonly label: string;
  /** The variables multiplied; `skip` is 1 for a factor whose reference level gets no column. */
  readonly parts: readonly { readonly variable: number; readonly skip: 0 | 1 }[];
  /** The term's columns are `names[start]` and the `count − 1` after it. */
  readonly start: number;
  readonly count: number;
}

/** All that was learnt from the training rows to turn data into a design matrix. It is plain data, saved with a fit. */
export interface Schema {
  /** The response's expression. */
  readonly response?: string;
  readonly intercept: boolean;
  readonly variables: readonly SchemaVariable[];
  /** The terms other than the intercept. */
  readonly terms: readonly SchemaTerm[];
  readonly offsets: readonly string[];
  /** The data columns that the variables and offsets read. */
  readonly inputs: readonly string[];
  /** The name of every column, the aliased ones too. */
  readonly names: readonly string[];
  /** The positions in `names` of the design matrix's columns. */
  readonly kept: readonly number[];
  /** What each function call learnt, such as knots. */
  readonly states: Readonly<Record<string, unknown>>;
}

/**
 * Lays out the columns of each term by R's rule: a factor loses its reference level when the rest of its term lies
 * within an earlier term, and without an intercept the first factor keeps all its levels.
 */
export function layOutTerms(
  { terms, intercept }: Terms,
  variables: readonly SchemaVariable[],
): Pick<Schema, 'terms' | 'names'> {
  const names = intercept ? ['(Intercept)'] : [];
  const termsWith = variables.map((): (readonly number[])[] => []);
  let spansConstant = intercept;
  const laidOut = terms.map((term): SchemaTerm => {
    const parts = term.map((variable): SchemaTerm['parts'][number] => {
      if (variables[variable].kind !== 'factor') return { variable, skip: 0 };
      const rest = term.filter((other) => other !== variable);
      const covered =
        rest.length === 0 || termsWith[rest[0]].some((earlier) => rest.every((other) => earlier.includes(other)));
      const skip = covered && spansConstant ? 1 : 0;
      spansConstant = true;
      return { variable, skip };
    });
    for (const variable of term) termsWith[variable].push(term);

    const label = term.map((variable) => variables[variable].label).join(':');
    const choices = parts.map(({ variable, skip }) => {
      const { kind, label: own, levels } = variables[variable];
      return kind === 'number' ? [own] : levels.slice(skip).map((level) => `${own}[${level}]`);
    });
    const count = choices.reduce((product, { length }) => product * length, 1);
    if (names.length + count > MAX_COLUMNS) {
      throw new TaulineError(
        'design-too-large',
        `The term "${label}" has ${count} columns, which takes the design over the limit of ${MAX_COLUMNS}. Merge levels or drop the term.`,
      );
    }
    const start = names.length;
    const own = choices.reduce((left, right) => right.flatMap((last) => left.map((first) => `${first}:${last}`)));
    for (const name of own) names.push(name);
    return { label, parts, start, count };
  });
  return { terms: laidOut, names };
}
