import { refuseOption, suggest, TaulineError, warnOfCrossing } from '@tauline/core';
import type { CodedRows, Context, Frame, PredictionResult, Uncertainty } from '@tauline/core';
import { codeClusters, slopeInputs, termsIn } from '@tauline/likelihood/internal';
import { gather, takeRows, type DenseMatrix } from '@tauline/numeric';
import { difference, plus, sideBySide, sumOf } from '@tauline/numeric/internal';
import { smoothBlock } from '../terms/smooth';
import type { PredictOptions } from './options';
import { effectLabel } from './read';
import { levelsOf, type AdditiveState } from './state';
import { padded, summarise } from './targets';

/** The columns of the design, on the rows of some data that are complete in them and in `columns`. */
export type Coder = (data: Frame, columns: readonly string[]) => CodedRows<DenseMatrix>;

export function additiveCoder({ schema, smooths }: Pick<AdditiveState, 'schema' | 'smooths'>, context: Context): Coder {
  const expressions = smooths.flatMap(({ variables, by }) => [...variables, ...(by ? [by.text] : [])]);
  return (data, columns) => {
    const coded = context.code(data, schema, { columns, expressions });
    const blocks = smooths.map((smooth) => smoothBlock(smooth, coded, context.warn).x);
    return { ...coded, x: sideBySide([coded.x, ...blocks]) };
  };
}

function lessBaseline(
  coded: CodedRows<DenseMatrix>,
  data: Frame,
  baseline: Frame,
  code: Coder,
): CodedRows<DenseMatrix> {
  const base = code(baseline, []);
  if (base.rows.length < baseline.rowCount || ![1, data.rowCount].includes(baseline.rowCount))
    refuseOption('baseline', `must have 1 row or ${data.rowCount}, without missing values`);
  const partners = coded.rows.map((i) => (baseline.rowCount === 1 ? 0 : i));
  return {
    ...coded,
    x: sumOf(coded.x, takeRows(base.x, partners), -1),
    offset: coded.offset && base.offset && difference(coded.offset, gather(base.offset, partners)),
  };
}

/** The derivatives by the parameters: the design, and zeros for the coefficients that are derived from them. */
function gradientsOf(
  { tau, schema }: AdditiveState,
  x: DenseMatrix,
  uncertainty: Uncertainty | undefined,
): Record<string, DenseMatrix> {
  const count = uncertainty?.parameters?.[0].terms.length;
  // Without a list of parameters the uncertainty is of the coefficient table, which leaves out smooths and curves.
  if (count === undefined && x.cols > schema.kept.length) return {};
  const gradient = count && count > x.cols ? padded(x, 0, count) : x;
  return Object.fromEntries(tau.map((level) => [`q${level}`, gradient]));
}

export function predictWith(
  state: AdditiveState,
  data: Frame,
  options: PredictOptions,
  context: Context,
  code: Coder,
): PredictionResult {
  const { tau, spans, random, effects } = state;
  const { exclude = [], baseline, interval, level = state.level, randomEffects = !interval && !baseline } = options;
  if (randomEffects && random.length > 0 && (interval || baseline))
    refuseOption(
      'randomEffects',
      'cannot go with "interval" or "baseline", which are for a cluster whose effects are 0',
    );
  const { estimates } = levelsOf(state, interval ? context.uncertainty : undefined);
  if (interval && !estimates.every(({ root, draws }) => root ?? draws))
    throw new TaulineError(
      'not-estimable',
      'The fit has no intervals, as when its inference is "none". Fit it again without that option.',
    );
  if (interval && !baseline && random.length > 0 && options.randomEffects === undefined)
    context.warn(
      'new-clusters',
      'With "interval", quantiles and limits are for a cluster whose effects are 0. Set "randomEffects" to false to ask for that.',
    );
  const effectLabels = random.flatMap((term) => term.names.map((_, a) => effectLabel(term, a)));
  const labels = [...spans.map(({ label }) => label), ...effectLabels];
  const stray = exclude.find((label) => !labels.includes(label));
  if (stray !== undefined) refuseOption('exclude', `names no term "${stray}". ${suggest(stray, labels)}`);

  const used = randomEffects ? termsIn(data, random, context.warn) : [];
  const coded = code(data, used.flatMap(slopeInputs));
  const { x, rows, offset } = baseline ? lessBaseline(coded, data, baseline, code) : coded;
  for (const { start, count } of spans.filter(({ label }) => exclude.includes(label)))
    x.data.fill(0, start * x.rows, (start + count) * x.rows);
  const summaries = estimates.map((own) => {
    const summary = summarise(own, x, level);
    for (const values of [summary.estimate, summary.lower, summary.upper, summary.adjusted])
      if (offset) values?.set(plus(values, offset));
    return summary;
  });
  const quantiles = summaries.map(({ estimate }) => estimate);
  for (const term of used) {
    const { codes, z } = codeClusters(term, data, rows, context);
    term.names.forEach((_, a) => {
      if (exclude.includes(effectLabel(term, a))) return;
      const e = effectLabels.indexOf(effectLabel(term, a));
      quantiles.forEach((values, k) =>
        codes.forEach((own, i) => (values[i] += z.data[a * z.rows + i] * (effects[k][e][own] ?? 0))),
      );
    });
  }
  if (!baseline && exclude.length === 0) warnOfCrossing(tau, quantiles, rows, context.warn);
  const columns = summaries.flatMap((summary, k) =>
    Object.entries(summary).flatMap(([name, values]) =>
      name === 'estimate' ? [] : [[name + tau[k], values] as const],
    ),
  );
  const gradients = (): Record<string, DenseMatrix> => {
    if (used.length > 0)
      context.warn(
        'conditional-inference',
        'Errors and intervals take the effects of the clusters as known, and leave out the error in predicting them.',
      );
    return gradientsOf(state, x, context.uncertainty);
  };
  return { tau, rows, quantiles, columns: Object.fromEntries(columns), gradients };
}
