// Keeps a group of terms if it helps to forecast later rows from earlier ones. Least squares stands in for the base model.
import { quoteName, TaulineError, type Context, type Design } from '@tauline/core';
import { Cholesky, countUpTo, gather, gram, mean, multiply, multiplyTransposed, Random, range } from '@tauline/numeric';
import { sum, takeColumns, takeRows, type DenseMatrix } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import type { TermGroup } from './options';
import { DEPARTURE, leadRows, type LeadRows } from './rows';
import type { Sources } from './sources';

const FOLDS = 5;
/** The share of the rows that comes before the first fold. */
const FIRST_SHARE = 0.5;
const MOST_ROWS = 4000;
const ROWS_FOR_COLUMN = 12;
/** A group must lower the error by this share, and by so many times the reciprocal of the rows that do not overlap. */
const LEAST_GAIN = 0.003;
const CHANCE_GAIN = 1;
/** A group may cost at most this share of the rows, which lack one of its lags. */
const MOST_LOST = 0.5;

interface Fold {
  readonly gram: DenseMatrix;
  readonly moments: Float64Array;
  readonly x: DenseMatrix;
  readonly y: Float64Array;
}

interface Probe {
  readonly lead: number;
  /** The group of each column. The user's own columns have none. */
  readonly groups: readonly (TermGroup | undefined)[];
  readonly folds: readonly Fold[];
}

/** The user's terms are left out if only the base model can read them, as with `s(x)`. */
function designOf({ frame, formula, terms }: LeadRows, rows: Int32Array, { runtime }: Context): Design<DenseMatrix> {
  const build = (text: string): Design<DenseMatrix> =>
    runtime.context().design(frame.take(rows), { formula: text, keepAliased: true });
  try {
    return build(formula);
  } catch (error) {
    if (!(error instanceof TaulineError && error.code === 'unknown-function')) throw error;
    return build(`${quoteName(DEPARTURE)} ~ ${['1', ...terms.map(({ name }) => quoteName(name))].join(' + ')}`);
  }
}

function probeOf(sources: Sources, lead: number, targets: Int32Array, context: Context): Probe {
  const table = leadRows(sources, lead, targets);
  const { terms, ready, usable } = table;
  const complete = ready.filter((i) => Number.isFinite(sources.response.values[targets[i]]));
  const kept = usable.length > complete.length * MOST_LOST ? usable : complete;
  const sample = kept.length > MOST_ROWS ? new Random(1).sample(kept.length, MOST_ROWS).sort() : sequence(kept.length);
  const rows = sample.map((k) => kept[k]);
  const { x, y, names } = designOf(table, rows, context);
  const edges = range(FOLDS + 1).map((k) => Math.round(x.rows * (FIRST_SHARE + ((1 - FIRST_SHARE) * k) / FOLDS)));
  const folds = range(FOLDS).map((k): Fold => {
    const known = sequence(countUpTo(rows, rows[edges[k]] - lead));
    const held = sequence(edges[k + 1] - edges[k], edges[k]);
    const before = takeRows(x, known);
    return {
      gram: gram(before),
      moments: multiplyTransposed(before, gather(y, known)),
      x: takeRows(x, held),
      y: gather(y, held),
    };
  });
  return { lead, groups: names.map((name) => terms.find((term) => term.name === name)?.group), folds };
}

function heldOutError({ groups, folds }: Probe, chosen: readonly TermGroup[]): number {
  const columns = range(groups.length).filter((j) => groups[j] === undefined || chosen.includes(groups[j]));
  const errors = folds.map((fold) => {
    const factor = new Cholesky(takeRows(takeColumns(fold.gram, columns), columns));
    const coefficients = new Float64Array(groups.length);
    factor.solve(gather(fold.moments, columns)).forEach((value, k) => (coefficients[columns[k]] = value));
    return sum(multiply(fold.x, coefficients).map((fitted, i) => Math.abs(fold.y[i] - fitted)));
  });
  return sum(errors);
}

/**
 * The groups to keep, of those in the sources' plan.
 * @param forced those that are kept in any case
 * @param leads a few leads, in ascending order, which stand for all
 */
export function chooseGroups(
  sources: Sources,
  forced: readonly TermGroup[],
  leads: readonly number[],
  targets: Int32Array,
  context: Context,
): TermGroup[] {
  const longest = leads[leads.length - 1];
  const sizeWith = (groups: readonly TermGroup[]): { rows: number; columns: number } => {
    const { usable, terms } = leadRows({ ...sources, plan: { ...sources.plan, groups } }, longest, targets);
    return { rows: usable.length, columns: 1 + sources.own.terms.length + terms.length };
  };
  const available = sizeWith(forced).rows;
  const isAffordable = (groups: readonly TermGroup[]): boolean => {
    const { rows, columns } = sizeWith(groups);
    return rows >= (1 - MOST_LOST) * available && rows >= ROWS_FOR_COLUMN * columns + longest;
  };
  const candidates = sources.plan.groups.filter((group) => !forced.includes(group) && isAffordable([...forced, group]));
  if (candidates.length === 0) return [...forced];
  const tried = { ...sources, plan: { ...sources.plan, groups: [...forced, ...candidates] } };
  const probes = leads.map((lead) => probeOf(tried, lead, targets, context));
  const weights = leads.map((lead) => 1 / (LEAST_GAIN + (CHANCE_GAIN * lead) / available));
  let chosen = [...forced];
  let errors = probes.map((probe) => heldOutError(probe, chosen));
  for (const group of candidates) {
    const groups = [...chosen, group];
    const own = probes.map((probe) => heldOutError(probe, groups));
    const gain = mean(own.map((error, k) => weights[k] * Math.log(errors[k] / error)));
    if (!(gain > 1) || !isAffordable(groups)) continue;
    chosen = groups;
    errors = own;
  }
  return chosen;
}
