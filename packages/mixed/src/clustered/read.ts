import { counted, listSome, quoteName, TaulineError, warnOfCrossing } from '@tauline/core';
import type { Context, Design, Frame, PredictionResult } from '@tauline/core';
import { codeRandomTerm, covarianceRoots, readRandomTerms } from '@tauline/likelihood/reml';
import type { CovarianceStructure, RandomSchema } from '@tauline/likelihood/reml';
import { gather, multiply, range, takeRows, type DenseMatrix } from '@tauline/numeric';
import { plus, type LinearState } from '../shared';
import { effectOnRows, isNested, type Sample } from './sample';

export interface ClusteredData {
  readonly design: Design<DenseMatrix>;
  readonly sample: Sample;
  /** One for each block of the sample. */
  readonly terms: readonly RandomSchema[];
  /** The design's row for each row of the sample. */
  readonly order: readonly number[];
}

/** Reads a formula with random terms. The rows are sorted by cluster and value, so their order cannot sway a draw. */
export function readClustered(
  data: Frame,
  { formula, cluster }: { readonly formula: string; readonly cluster?: string },
  context: Context,
  {
    structure = 'general',
    keepAliased,
  }: { readonly structure?: CovarianceStructure; readonly keepAliased?: boolean } = {},
): ClusteredData {
  const design = context.design(data, { formula, cluster, keepAliased, specials: ['|'], offset: 'subtract' });
  const specials =
    design.specials.length === 0 && cluster !== undefined
      ? [{ name: '|', text: '', args: [{ text: '1' }, { text: quoteName(cluster) }] }]
      : design.specials;
  const read = readRandomTerms({ ...design, specials }, context).map(({ schema, z, codes }) => ({
    schema,
    block: { z, codes, count: schema.levels.length, roots: covarianceRoots(structure, schema.families) },
  }));
  const unit =
    cluster === undefined
      ? read.reduce((held, each) => (isNested(held.block, each.block) ? each : held), read[0])
      : read.find(({ schema }) => schema.group.join() === cluster);
  if (cluster !== undefined && !unit)
    throw new TaulineError('bad-option', `"cluster" is "${cluster}", but the formula has no term (… | ${cluster}).`);
  const ordered = unit ? [unit, ...read.filter((each) => each !== unit)] : [];
  for (const { schema, block } of ordered) {
    if (block.count < 2)
      throw new TaulineError(
        'too-few-rows',
        `Random effects need at least 2 clusters, but "${schema.group.join(':')}" has one.`,
      );
  }
  const { x, y } = design;
  if (y.length > 1 && y.every((value) => value === y[0]))
    throw new TaulineError(
      'constant-response',
      `"${design.schema.response}" is the same in every row, so there is no variation to explain.`,
    );
  const codes = unit?.block.codes;
  const byCovariates = (a: number, b: number): number => {
    for (let at = 0; at < x.data.length; at += x.rows)
      if (x.data[at + a] !== x.data[at + b]) return x.data[at + a] - x.data[at + b];
    return y[a] - y[b];
  };
  const order = range(x.rows).sort((a, b) => (codes ? codes[a] - codes[b] : 0) || byCovariates(a, b));
  const blocks = ordered.map(({ block }) => ({
    ...block,
    z: takeRows(block.z, order),
    codes: Int32Array.from(order, (i) => block.codes[i]),
  }));
  return {
    design,
    order,
    terms: ordered.map(({ schema }) => schema),
    sample: { x: takeRows(x, order), y: gather(y, order), blocks },
  };
}

export interface ClusteredState extends LinearState {
  readonly terms: readonly RandomSchema[];
  /** For each level and term, the effects cluster by cluster. */
  readonly effects: readonly (readonly Float64Array[])[];
}

/** A known cluster gets its effects, and a new one gets none. */
export function predictClustered(
  state: ClusteredState,
  data: Frame,
  withEffects: boolean,
  context: Context,
): PredictionResult {
  const { schema, tau, estimates, terms, effects } = state;
  const inputs = (term: RandomSchema): string[] => term.parts.flatMap((part) => part.inputs);
  const lacking = (term: RandomSchema): string[] => term.group.filter((name) => !data.has(name));
  const used = withEffects ? terms.filter((term) => lacking(term).length === 0) : [];
  const absent = withEffects ? [...new Set(terms.flatMap(lacking))] : [];
  if (absent.length > 0)
    context.warn(
      'new-clusters',
      `The data have no column ${listSome(absent.map((name) => `"${name}"`))}, so its effects are taken as 0.`,
    );
  const { x, rows, offset } = context.code(data, schema, { columns: used.flatMap(inputs) });
  let quantiles = estimates.map((b) => (offset ? plus(multiply(x, b), offset) : multiply(x, b)));
  for (const term of used) {
    const coded = codeRandomTerm(term, data.select([...term.group, ...inputs(term)]).take(rows), context);
    const unknown = coded.codes.filter((code) => code < 0).length;
    if (unknown > 0)
      context.warn(
        'new-clusters',
        `"${term.group.join(':')}" is new or missing in ${counted(unknown, 'row')}, whose effects are taken as 0.`,
      );
    quantiles = quantiles.map((each, k) => plus(each, effectOnRows(coded, effects[k][terms.indexOf(term)])));
  }
  warnOfCrossing(tau, quantiles, rows, context.warn);
  return { tau, rows, quantiles };
}
