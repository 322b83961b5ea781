import {
  counted,
  Frame,
  listSome,
  splitRows,
  TaulineError,
  type Fit,
  type FrameInput,
  type Warning,
} from '@tauline/core';
import { combineGroups, renumberRows } from '@tauline/core/internal';
import { advance } from './predict';
import { withRows, type ForecastState } from './state';

function updateSeries(fit: Fit, data: Frame): Fit {
  const warnings: Warning[] = [];
  const context = fit.runtime.context(warnings);
  const before = fit.state as ForecastState;
  const rows = fit.read(data, context.warn);
  const names = [...before.history.columns.keys()];
  if (!names.some((name) => rows.has(name)))
    throw new TaulineError('unknown-column', `The new rows have none of the fit's columns: ${listSome(names)}.`);
  const { history, slots } = withRows(before, rows, context);
  const unplaced = slots.filter((slot) => !(slot >= 0)).length;
  if (unplaced > 0)
    context.warn('rows-dropped', `Left out ${counted(unplaced, 'row')} with no time, or from before the series.`);
  const { state, forecast } = advance(before, history, context);
  return fit.with({ state, tables: { ...fit.tables, forecast }, warnings });
}

function updateGroups(fit: Fit, data: Frame): Fit {
  const { groups = [] } = fit;
  const split = new Map(splitRows(data, fit.options.by as string[]).map(({ label, rows }) => [label, rows]));
  const labels = new Set(groups.map(({ label }) => label));
  const stranger = [...split.keys()].find((label) => !labels.has(label));
  if (stranger !== undefined)
    throw new TaulineError(
      'unseen-level',
      `The fit has no series "${stranger}". Its series are: ${listSome([...labels])}.`,
    );
  const updated = groups.map((group) => {
    const rows = split.get(group.label);
    if (!group.fit || !rows) return group;
    try {
      return { ...group, fit: updateSeries(group.fit, data.take(rows)) };
    } catch (error) {
      if (error instanceof TaulineError) error.message = `${group.label}: ${renumberRows(error.message, rows)}`;
      throw error;
    }
  });
  const ungrouped = [...split.values()].reduce((left, rows) => left - rows.length, data.rowCount);
  return fit.with(combineGroups(updated, fit.rowsUsed + fit.rowsDropped, ungrouped));
}

/**
 * A fit of the model `forecast` that has taken in new observations, or the future of its covariates, without refitting.
 * Its table `forecast` and its chart start from the last response. Rows that it has already are replaced.
 */
export function updateForecast<Forecast extends Fit<unknown, never>>(fit: Forecast, newData: FrameInput): Forecast {
  if (fit.model !== 'forecast')
    throw new TaulineError(
      'bad-option',
      `Only a fit of the model "forecast" takes new observations, not one of "${fit.model}".`,
    );
  const own = fit as Fit<unknown, never> as Fit;
  const data = Frame.lazy(newData);
  return (own.groups
    ? updateGroups(
        own,
        own.read(data, () => {}),
      )
    : updateSeries(own, data)) as Fit<unknown, never> as Forecast;
}
