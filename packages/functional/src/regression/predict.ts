import { counted, refuseOption, suggest, TaulineError, warnOfCrossing } from '@tauline/core';
import type { CodedRows, Context, Frame, PredictionResult } from '@tauline/core';
import { codeRandomTerm } from '@tauline/likelihood/reml';
import { gather, takeRows, type DenseMatrix } from '@tauline/numeric';
import { plus, sideBySide, sumOf } from '../arrays';
import { smoothBlock } from '../terms/smooth';
import type { AdditiveState } from './fit';
import type { PredictOptions } from './options';
import { effectLabel } from './read';
import { summarise } from './targets';

/** The columns of the design, on the rows of some data that are complete in them and in `columns`. */
export type Coder = (data: Frame, columns: readonly string[]) => CodedRows<DenseMatrix>;

export function additiveCoder({ schema, smooths }: AdditiveState, context: Context): Coder {
  const expressions = smooths.flatMap(({ variables, by }) => [...variables, ...(by ? [by.text] : [])]);
  return (data, columns) => {
    const coded = context.code(data, schema, { columns, expressions });
    const blocks = smooths.map((smooth) => smoothBlock(smooth, coded, context.warn).x);
    return { ...coded, x: sideBySide(coded.rows.length, [coded.x, ...blocks]) };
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
    offset: coded.offset && base.offset && plus(coded.offset, gather(base.offset, partners), -1),
  };
}

export function predictWith(
  state: AdditiveState,
  data: Frame,
  options: PredictOptions,
  context: Context,
  code: Coder,
): PredictionResult {
  const { tau, estimates, spans, random, effects } = state;
  const { exclude = [], baseline, interval, level = state.level, randomEffects = !interval && !baseline } = options;
  if (randomEffects && random.length > 0 && (interval || baseline))
    refuseOption(
      'randomEffects',
      'cannot go with "interval" or "baseline", which are for a cluster whose effects are 0',
    );
  if (interval && !estimates[0].root)
    throw new TaulineError('not-estimable', 'The fit was made with inference "none", so it has no intervals.');
  const effectLabels = random.flatMap((term) => term.names.map((_, a) => effectLabel(term, a)));
  const labels = [...spans.map(({ label }) => label), ...effectLabels];
  const stray = exclude.find((label) => !labels.includes(label));
  if (stray !== undefined) refuseOption('exclude', `names no term "${stray}". ${suggest(stray, labels)}`);

  const used = (randomEffects ? random : []).filter(({ group }) => {
    const absent = group.find((name) => !data.has(name));
    if (absent !== undefined)
      context.warn('new-clusters', `The data have no column "${absent}", so its effects are taken as 0.`);
    return absent === undefined;
  });
  const slopes = used.flatMap(({ parts }) => parts.flatMap((part) => part.inputs));
  const coded = code(data, slopes);
  const { x, rows, offset } = baseline ? lessBaseline(coded, data, baseline, code) : coded;
  for (const { start, count } of spans.filter(({ label }) => exclude.includes(label)))
    x.data.fill(0, start * x.rows, (start + count) * x.rows);
  const summaries = estimates.map((own) => {
    const summary = summarise(interval ? own : { coefficients: own.coefficients }, x, level);
    for (const values of [summary.estimate, summary.lower, summary.upper, summary.adjusted])
      if (offset) values?.set(plus(values, offset));
    return summary;
  });
  const quantiles = summaries.map(({ estimate }) => estimate);
  for (const term of used) {
    const { codes, z } = codeRandomTerm(term, data.select([...term.group, ...slopes]).take(rows), context);
    const unknown = codes.filter((each) => each < 0).length;
    if (unknown > 0)
      context.warn(
        'new-clusters',
        `"${term.group.join(':')}" is new or missing in ${counted(unknown, 'row')}, whose effects are taken as 0.`,
      );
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
  return { tau, rows, quantiles, columns: Object.fromEntries(columns) };
}
