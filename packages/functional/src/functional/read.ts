// Training data and new data, as columns of the design and smoothed curves.
import { formulaSpecials, quoteName, TaulineError, type Context, type Frame, type RunContext } from '@tauline/core';
import { sideBySide } from '@tauline/numeric/internal';
import { deviations, meanCurve } from '../curves/components';
import { warnOfFewer } from '../curves/sample';
import { componentsOf, learnSmoother, requireVariation, smoothCurves } from '../curves/smoother';
import { furtherColumns } from '../regression/fit';
import { additiveCoder, type Coder } from '../regression/predict';
import { readFormula, requireDistinct, type Read } from '../regression/read';
import { numbersOf } from '../terms/arguments';
import { warnOutside } from '../terms/smooth';
import type { Options } from './options';
import type { FunctionalState } from './profiles';
import { curveColumns, curvesByRow, marked, readRequest, type Observed } from './term';

/** The bases and smoothers of an earlier fit, which a bootstrap's draws keep. */
export type Held = Pick<FunctionalState, 'smooths' | 'curves'>;

/** The formula without its curves, and the smoothed curves of its usable rows. */
export function* readAll(
  data: Frame,
  given: Options,
  context: RunContext,
  held?: Held,
): Generator<void, { read: Read; observed: Observed[] }> {
  const { weights, cluster, time, explained } = given;
  const terms = formulaSpecials(given.formula, ['curve', 's', 'te', '|']).filter(({ name }) => name === 'curve');
  if (terms.length === 0)
    throw new TaulineError(
      'bad-formula',
      'The formula has no term such as curve(x1:x50). Without curves, use the model "additive".',
    );
  const requests = terms.map((term) => readRequest(term, data, given, context));
  requireDistinct(requests);
  const labels = requests.map(({ label }) => label);
  const byRow = requests.map(({ source }) => curvesByRow(source, data, given.curves, context.warn));
  yield;
  const read = readFormula(
    marked(data, labels, byRow),
    {
      // A gap in a column that a term names must not cost its row, so the design does not see these terms.
      formula: [given.formula, ...terms.map(({ text }) => text)].join(' - '),
      columns: [...labels, ...(time === undefined ? [] : [time]), ...furtherColumns(given, data)],
      exclude: requests.flatMap(({ source }) => (source.kind === 'wide' ? source.columns : source.id)),
      weights,
      cluster,
    },
    context,
    held?.smooths,
  );
  const observed: Observed[] = [];
  for (const [c, request] of requests.entries()) {
    yield;
    const series = [...read.design.rows].flatMap((i) => byRow[c][i] ?? []);
    const keep = { explained, components: given.components };
    const smoother =
      held?.curves[c].smoother ?? learnSmoother(request.source, series, given.smoothing, keep, context.warn);
    yield;
    const smoothed = smoothCurves(smoother, series, context.warn);
    yield;
    requireVariation(smoothed);
    const components = given.representation === 'eigenfunction' ? componentsOf(smoother, smoothed, keep) : undefined;
    if (components) warnOfFewer(given.components, components, context.warn);
    const { unit } = deviations(smoothed, meanCurve(smoothed));
    observed.push({ ...request, smoother, components, curves: smoothed, unit });
  }
  return { read, observed };
}

export function functionalCoder(state: FunctionalState, table: Frame | undefined, context: Context): Coder {
  const { curves: terms, time } = state;
  const labels = terms.map(({ label }) => label);
  const timed = time !== undefined && terms.some((term) => term.time);
  return (data, columns) => {
    const byRow = terms.map(({ smoother }) => curvesByRow(smoother.source, data, table, context.warn));
    const coded = additiveCoder(state, context)(marked(data, labels, byRow), [
      ...columns,
      ...labels,
      ...(timed ? [time] : []),
    ]);
    const at = timed ? numbersOf(coded, quoteName(time)) : new Float64Array();
    const blocks = terms.map((term, c) => {
      if (timed && term.time) warnOutside(time, term.time, 0, at, context.warn);
      const series = [...coded.rows].flatMap((i) => byRow[c][i] ?? []);
      return curveColumns(term, smoothCurves(term.smoother, series, context.warn), at);
    });
    return { ...coded, x: sideBySide([coded.x, ...blocks]) };
  };
}
