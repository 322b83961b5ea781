// The variables of a copula fit, as the normal scores of their ranks.
import { counted, TaulineError, type Context, type Design, type Frame } from '@tauline/core';
import { listQuoted } from '@tauline/core/internal';
import { column, correlation, Cholesky, gather, midRanks, range, sortOrder, takeColumns } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { distinct, mapColumns } from '@tauline/numeric/internal';
import { normalQuantile } from '@tauline/numeric/special';
import { pairsOf } from '../correlation';
import { correlationsIn } from './families';

/** A fit takes at least this many rows more than it has variables. */
const SPARE_ROWS = 8;
/** Ties bias the estimates noticeably once one value holds this share of the rows. */
const MOST_TIED = 0.1;
/** A saved margin keeps values whose normal scores are about this far apart. */
const KNOT_GAP = 0.02;
/** Scores that the others leave less than this share of their variance are determined by them. */
const DETERMINED = 1e-9;

export interface Variables {
  readonly design: Design<DenseMatrix>;
  readonly names: readonly string[];
  readonly x: DenseMatrix;
  /** Φ⁻¹(rank / (n + 1)). */
  readonly z: DenseMatrix;
  /** Those of z, pair by pair. */
  readonly correlations: readonly number[];
}

/** A variable's normal score at some of its values. */
export interface Margin {
  readonly values: Float64Array;
  readonly scores: Float64Array;
}

/** The columns of a design, without its intercept. */
export function withoutIntercept(x: DenseMatrix, intercept: boolean): DenseMatrix {
  return takeColumns(x, range(x.cols).slice(Number(intercept)));
}

export function readVariables(data: Frame, formula: string, context: Context): Variables {
  const design = context.design(data, { formula, response: 'none', keepAliased: true });
  const { schema, rowsUsed } = design;
  const names = design.names.slice(Number(schema.intercept));
  const factor = schema.variables.find(({ kind }) => kind === 'factor');
  if (factor) throw new TaulineError('not-numeric', `A copula joins numbers, but "${factor.label}" holds categories.`);
  if (names.length < 2)
    throw new TaulineError('bad-formula', 'A copula needs two or more variables, as in "~ motor + storm".');
  if (rowsUsed < names.length + SPARE_ROWS) {
    const message = `A copula of ${names.length} variables needs ${names.length + SPARE_ROWS} rows, but has ${counted(rowsUsed, 'row')}.`;
    throw new TaulineError('too-few-rows', message);
  }
  const x = withoutIntercept(design.x, schema.intercept);
  const constant = names.find((_, j) => distinct(column(x, j)).length === 1);
  if (constant) throw new TaulineError('too-few-values', `"${constant}" is the same in every row. Leave it out.`);
  const run = Math.max(2, Math.ceil(MOST_TIED * rowsUsed));
  const tied = names.filter((_, j) =>
    column(x, j)
      .toSorted()
      .some((value, i, all) => value === all[i + run]),
  );
  if (tied.length > 0)
    context.warn(
      'ties',
      `Over a tenth of the rows share one value of ${listQuoted(tied)}. A copula is for continuous variables, so the estimates may be biased.`,
    );

  const z = mapColumns(x, (values) => midRanks(values).map((rank) => normalQuantile(rank / (rowsUsed + 1))));
  const correlations = pairsOf(names.length).map(([i, j]) => correlation(column(z, i), column(z, j)));
  const { upper } = new Cholesky(correlationsIn(correlations, names.length), DETERMINED);
  const determined = names.find((_, j) => column(upper, j)[j] === 0);
  if (determined)
    throw new TaulineError('singular', `The ranks of "${determined}" follow from the earlier variables. Leave it out.`);
  return { design, names, x, z, correlations };
}

export function marginsOf({ x, z }: Variables): Margin[] {
  return range(x.cols).map((j) => {
    const scores = column(z, j);
    const order = sortOrder(scores);
    const highest = scores[order[order.length - 1]];
    const knots: number[] = [];
    let last = -Infinity;
    for (const i of order) {
      if (scores[i] === last || (scores[i] < last + KNOT_GAP && scores[i] < highest)) continue;
      knots.push(i);
      last = scores[i];
    }
    return { values: gather(column(x, j), knots), scores: gather(scores, knots) };
  });
}
