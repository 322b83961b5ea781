// Where the terms of a formula lie among the columns of its design.
import { refuseOption, suggest, type Schema } from '@tauline/core';
import { column, range, type DenseMatrix } from '@tauline/numeric';
import { plus, sequence } from '@tauline/numeric/internal';

/** The columns of a term such as `region`, or the one column such as `region[south]`, which an option names. */
export function columnsNamed({ terms, names, intercept }: Schema, name: string, option: string): number[] {
  const term = terms.find(({ label }) => label === name);
  if (term) return [...sequence(term.count, term.start)];
  const j = names.indexOf(name, Number(intercept));
  if (j >= 0) return [j];
  return refuseOption(option, `names "${name}", which is no covariate of the formula. ${suggest(name, names)}`.trim());
}

/**
 * The indicators of each factor's main effect, where it has three levels or more and the reference has no column. A method
 * that measures distances or ranges must allow for these, or its fit depends on which level is the reference.
 */
export function indicatorSets({ terms, kept }: Schema): number[][] {
  const factors = terms.filter(({ parts, count }) => parts.length === 1 && parts[0].skip === 1 && count > 1);
  const sets = factors.map(({ start, count }) => range(count).map((k) => kept.indexOf(start + k)));
  return sets.filter((columns) => !columns.includes(-1));
}

/** The indicator of the level that has none of these columns. */
export function referenceIndicator(x: DenseMatrix, others: readonly number[]): Float64Array {
  return others.reduce<Float64Array>((left, j) => plus(left, column(x, j), -1), new Float64Array(x.rows).fill(1));
}
