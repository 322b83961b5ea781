// From the data to a panel whose every unit and column can be used.
import { counted, dropUnusedLevels, refuseOption, TaulineError, type Context } from '@tauline/core';
import type { Frame, Warn } from '@tauline/core';
import { listQuoted } from '@tauline/core/internal';
import { extent, gather, maxAbs, takeColumns, takeRows } from '@tauline/numeric';
import { distinct, groupSums, sequence } from '@tauline/numeric/internal';
import { weightsOf } from '../bootstrap';
import type { DenseDesign } from '../designs';
import { isCorrected, type PanelProblem } from './moments';
import { within, type Panel, type Within } from './within';

/** The two residuals of a unit with two rows are equal in size, which says nothing of how the scale changes. */
const LEAST_PERIODS = 3;

interface Request {
  readonly formula: string;
  readonly cluster: string;
  readonly time?: string;
  readonly weights?: string;
  readonly jackknife: boolean;
  readonly tau: readonly number[];
}

function longestUnit(panel: Panel, rows: Int32Array): number {
  return extent(groupSums({ ...panel.units, codes: rows.map((i) => panel.units.codes[i]) }))[1];
}

function splitInTime(panel: Panel, design: DenseDesign, time: string | undefined): Within[] {
  if (time === undefined) refuseOption('jackknife', 'needs "time", the column of periods');
  const column = design.data.column(time);
  const periods = column.kind === 'factor' ? Float64Array.from(column.codes) : column.values;
  const all = distinct(periods);
  const middle = all[Math.floor(all.length / 2)];
  return [true, false].map((isEarly) => {
    const rows = sequence(periods.length).filter((i) => periods[i] < middle === isEarly);
    if (longestUnit(panel, rows) >= LEAST_PERIODS) return within(panel, rows);
    return refuseOption('jackknife', `needs units with at least ${LEAST_PERIODS} rows in each half of "${time}"`);
  });
}

/** The design without the rows and columns that the unit effects absorb. */
function withoutAbsorbed(design: DenseDesign, { rows, kept }: Within, name: string, warn: Warn): DenseDesign {
  const single = design.rowsUsed - rows.length;
  if (single > 0) warn('one-row-clusters', `Left out ${counted(single, 'unit')} of "${name}" with only one row.`);
  if (kept.length === 0)
    throw new TaulineError('not-identified', `No term of the formula varies within "${name}". Add one that does.`);
  const absorbed = design.names.filter((_, j) => j > 0 && !kept.includes(j));
  if (absorbed.length > 0)
    warn('absorbed', `No estimate for ${listQuoted(absorbed)}: the effects of "${name}" leave it no variation.`);
  const columns = [0, ...kept];
  const data = design.data.take(rows);
  return {
    ...design,
    x: takeRows(takeColumns(design.x, columns), rows),
    y: gather(design.y, rows),
    weights: design.weights && gather(design.weights, rows),
    cluster: dropUnusedLevels(data.factor(name)),
    data,
    names: columns.map((j) => design.names[j]),
    schema: { ...design.schema, kept: columns.map((j) => design.schema.kept[j]) },
    rowsUsed: rows.length,
    rowsDropped: design.rowsDropped + single,
  };
}

function panelOf(design: DenseDesign, name: string): Panel {
  return { x: design.x, y: design.y, weights: weightsOf(design), units: design.cluster ?? design.data.factor(name) };
}

export function preparePanel(
  data: Frame,
  { formula, cluster, time, weights, jackknife, tau }: Request,
  context: Context,
): { design: DenseDesign; problem: PanelProblem } {
  const given = context.design(data, { formula, weights, cluster, columns: time === undefined ? [] : [time] });
  if (!given.schema.intercept)
    throw new TaulineError('bad-formula', 'The intercept is the mean of the unit effects. Take out "0 +" or "- 1".');
  const everyRow = sequence(given.rowsUsed);
  const longest = longestUnit(panelOf(given, cluster), everyRow);
  if (longest < LEAST_PERIODS)
    throw new TaulineError(
      'too-few-rows',
      `The scale needs units with at least ${LEAST_PERIODS} rows, but none of "${cluster}" has more than ${longest}. For shorter panels use the model "mixed".`,
    );
  const design = withoutAbsorbed(given, within(panelOf(given, cluster), everyRow), cluster, context.warn);
  const panel = panelOf(design, cluster);
  const whole = within(panel, sequence(design.rowsUsed));
  if (maxAbs(whole.y) <= Number.EPSILON * longest * maxAbs(design.y))
    throw new TaulineError('constant-response', `"${design.schema.response}" does not vary within "${cluster}".`);
  const halves = jackknife ? splitInTime(panel, design, time) : [];
  const plain = design.names.filter((_, j) => j > 0 && !isCorrected({ halves }, j));
  if (jackknife && plain.length > 0)
    context.warn('not-estimable', `The jackknife leaves ${listQuoted(plain)} uncorrected: a half has no estimate.`);
  return { design, problem: { x: design.x, y: design.y, whole, halves, tau } };
}
