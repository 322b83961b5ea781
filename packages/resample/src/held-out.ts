// Which rows are held out together, and which of them can be scored.
import { dropUnusedLevels, formulaColumns, TaulineError, type Fit, type Frame } from '@tauline/core';
import { acceptedParts, deparse, isUnseenLevel, parseFormula, undoResponse } from '@tauline/core/internal';
import { copiesOf, type FoldPlan } from './folds';
import { ownCluster, type Options } from './refit';

/** The rows that have no factor level that is new to the fit. */
export function predictable(fit: Fit, data: Frame, rows: Int32Array): number[] {
  const parts = acceptedParts(rows, (part) => void fit.predict(data.take(part)), isUnseenLevel);
  return parts.flatMap((part) => [...part.rows]);
}

/** Whether the candidates' responses differ. It refuses them if they are not transformations of one. */
export function haveDifferentScales(candidates: readonly Options[]): boolean {
  const responses = candidates.flatMap(
    ({ formula }) => (typeof formula === 'string' && parseFormula(formula).response) || [],
  );
  if (new Set(responses.map(deparse)).size < 2) return false;
  const [first, second] = new Set(responses.map((each) => undoResponse(each).response));
  if (second === undefined) return true;
  throw new TaulineError(
    'bad-option',
    `The formulas predict "${first}" and "${second}", whose losses cannot be compared.`,
  );
}

/** The column of times that the folds follow, if any: that of the settings, or else the model's own. */
export function foldTime(
  rows: Frame,
  own: Options,
  settings: { cluster?: unknown; time?: unknown },
): string | undefined {
  const isGiven = settings.cluster !== undefined || settings.time !== undefined;
  const ownTime = ownCluster(rows, own) === undefined ? own.time : undefined;
  const time = isGiven ? settings.time : ownTime;
  return typeof time === 'string' ? time : undefined;
}

/** What keeps rows together: the settings, or else the model's own cluster, its time, or being copies of one row. */
export function foldUnits(
  rows: Frame,
  own: Options,
  settings: { cluster?: string; time?: string },
): Omit<FoldPlan, 'folds'> {
  const isGiven = settings.cluster !== undefined || settings.time !== undefined;
  const cluster = isGiven ? settings.cluster : ownCluster(rows, own);
  const time = foldTime(rows, own, settings);
  if (cluster === undefined && time === undefined) {
    const named = typeof own.formula === 'string' ? formulaColumns(own.formula) : ['.'];
    const used = rows.select(rows.names.filter((name) => named.includes(name) || named.includes('.')));
    const cells = used.columns.map((column) => (column.kind === 'factor' ? column.codes : column.values));
    return { cluster: cells.length > 0 ? copiesOf(cells) : undefined };
  }
  return {
    cluster: cluster === undefined ? undefined : dropUnusedLevels(rows.factor(cluster)),
    time: time === undefined ? undefined : rows.numbers(time),
  };
}

/** The candidates' longest formula, which tells rows apart best. */
export function widest(recipes: readonly Options[]): string | undefined {
  const formulas = recipes.flatMap(({ formula }) => (typeof formula === 'string' ? formula : []));
  return formulas.sort((a, b) => b.length - a.length)[0];
}
