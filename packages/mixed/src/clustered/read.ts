import { quoteName, TaulineError, type Context, type Design, type Frame } from '@tauline/core';
import { covarianceRoots, readRandomTerms } from '@tauline/likelihood/reml';
import type { CovarianceStructure, RandomSchema } from '@tauline/likelihood/reml';
import { takeRows, type DenseMatrix } from '@tauline/numeric';
import { columnsOf, orderByKeys } from '@tauline/numeric/internal';
import { takeWeighted } from '../shared';
import { isNested, type Sample } from './sample';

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
  { formula, cluster, weights }: { readonly formula: string; readonly cluster?: string; readonly weights?: string },
  context: Context,
  { structure = 'general', keepAliased }: { structure?: CovarianceStructure; keepAliased?: boolean } = {},
): ClusteredData {
  const design = context.design(data, { formula, cluster, weights, keepAliased, specials: ['|'], offset: 'subtract' });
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
  const order = orderByKeys([...(codes ? [codes] : []), ...columnsOf(x), y]);
  const blocks = ordered.map(({ block }) => ({
    ...block,
    z: takeRows(block.z, order),
    codes: Int32Array.from(order, (i) => block.codes[i]),
  }));
  return {
    design,
    order,
    terms: ordered.map(({ schema }) => schema),
    sample: { ...takeWeighted(design, order), blocks },
  };
}
