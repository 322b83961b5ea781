import { counted, formulaColumns, listSome, refuseLag, refuseOption, TaulineError } from '@tauline/core';
import type { Context, Design, Frame, Schema } from '@tauline/core';
import {
  column,
  columnBasis,
  mean,
  standardDeviation,
  takeColumns,
  takeRows,
  type DenseMatrix,
} from '@tauline/numeric';
import { workingRows } from './gap-times';
import { checkOptions, methodOf, type Options } from './options';
import { readResponse, type Response } from './response';
import { rowsWhere, type Sample } from './sample';

/** The data of a fit, checked and in the form that the estimators take. */
export interface Prepared {
  readonly design: Design<DenseMatrix>;
  readonly response: Response;
  readonly sample: Sample;
  /** −1 for left censoring, which is fitted as right censoring of −y. */
  readonly sign: number;
  /** For each row of the sample, its position in the data. */
  readonly rows: Int32Array;
  readonly clusters?: Int32Array;
  /** The columns of `sample.z`. */
  readonly covariates: readonly { readonly name: string; readonly categorical: boolean }[];
}

/** The columns of the design on which the events do not have full rank. */
export function unsupportedColumns({ x, event }: Sample): number[] {
  const rows = rowsWhere(event.length, (i) => event[i]);
  if (rows.length < x.cols) return Array.from({ length: x.cols }, (_, j) => j);
  return columnBasis(takeRows(x, rows), 1e-9).dependent.map((each) => each.column);
}

export function requireEvents(sample: Sample, design: Design<DenseMatrix>, rows: Int32Array): void {
  const events = rows.filter((_, k) => sample.event[k]);
  if (events.length < sample.x.cols) {
    throw new TaulineError(
      'too-few-events',
      `The data have ${counted(events.length, 'event')} for ${counted(sample.x.cols, 'coefficient')}. Check that the flag is 1 for an event, or use fewer terms.`,
    );
  }
  const unsupported = events.length < rows.length ? unsupportedColumns(sample) : [];
  if (unsupported.length === 0) return;
  for (const { kind, text, label } of design.schema.variables) {
    const value = kind === 'factor' ? design.evaluate(text) : undefined;
    if (value?.kind !== 'factor') continue;
    const seen = new Set(events.map((i) => value.codes[i]));
    const bare = [...new Set(value.codes)].filter((code) => !seen.has(code)).map((code) => `"${value.levels[code]}"`);
    if (bare.length === 0) continue;
    throw new TaulineError(
      'no-events',
      `"${label}" has no event at level ${listSome(bare)}, so its quantiles cannot be estimated. Merge the level with another, or leave its rows out.`,
    );
  }
  throw new TaulineError(
    'no-events',
    `The rows with events do not determine ${listSome(unsupported.map((j) => `"${design.names[j]}"`))}. Remove the term, or merge the groups that have no event.`,
  );
}

function isCategorical({ terms, variables, kept }: Schema, j: number): boolean {
  const term = terms.find(({ start, count }) => kept[j] >= start && kept[j] < start + count);
  return term?.parts.every(({ variable }) => variables[variable].kind === 'factor') ?? true;
}

/** The positions of a design's columns, without the intercept. */
export function slopeColumns({ intercept, kept }: Schema): number[] {
  return [...kept.keys()].slice(Number(intercept));
}

/** The squared standard score of the first covariate with over two values, unless a probe is given. */
function defaultProbe({ x }: Design<DenseMatrix>): Float64Array {
  for (let j = 0; j < x.cols; j++) {
    const values = column(x, j);
    if (new Set(values).size <= 2) continue;
    const centre = mean(values);
    const spread = standardDeviation(values);
    return values.map((value) => ((value - centre) / spread) ** 2);
  }
  return refuseOption('lackOfFit', 'needs a covariate with more than two values, or a "probe"');
}

/** @param more further columns that must not be missing */
export function prepare(data: Frame, options: Options, context: Context, more: string[] = []): Prepared {
  checkOptions(options);
  const { formula, weights, cluster, censoringFormula, censoringSurvival, episode, probe } = options;
  for (const text of [censoringFormula, probe]) if (text) refuseLag(text, '"censoringFormula" or "probe"');
  const columns = [
    ...more,
    ...[censoringFormula, probe].flatMap((text) => (text ? formulaColumns(text) : [])),
    ...[censoringSurvival, episode].filter((name) => name !== undefined),
  ];
  const design = context.design(data, { formula, weights, cluster, columns, response: 'any' });
  if (design.x.cols === 0) throw new TaulineError('bad-formula', `The formula "${formula}" has no term to estimate.`);
  const side = (text: string): Design<DenseMatrix> => context.design(design.data, { formula: text, response: 'none' });
  const response = readResponse(design);
  const sign = response.side === 'left' ? -1 : 1;
  const oriented = (values: Float64Array): Float64Array => (sign < 0 ? values.map((value) => -value) : values);
  if (sign < 0 && options.censoring === 'exponential')
    refuseOption('censoring', 'cannot be "exponential" with left censoring');
  for (const name of ['recurrent', 'coxEffect'] as const)
    if (sign < 0 && options[name]) refuseOption(name, 'needs right censoring');

  let extra: Float64Array | undefined;
  if (methodOf(options) === 'powell') {
    if (!response.limit) {
      throw new TaulineError(
        'bad-formula',
        'The method "powell" needs the censoring point of every row. Write the response as Curv(y, limit), with type = "right" for an upper limit.',
      );
    }
    extra = oriented(response.limit);
  } else if (censoringSurvival) {
    extra = design.data.numbers(censoringSurvival);
    const bad = extra.findIndex(
      (value, i) => response.event[i] > 0 && !(value >= 0 && value <= 1 && (value > 0 || options.floor)),
    );
    if (bad >= 0)
      refuseOption(
        'censoringSurvival',
        `must be above 0 and at most 1, but "${censoringSurvival}" is ${extra[bad]} in row ${design.rows[bad] + 1}`,
      );
  } else if (probe) {
    const { x, schema } = side(probe);
    if (slopeColumns(schema).length !== 1) refuseOption('probe', 'must give one column, as "~ I(age^2)" does');
    extra = column(x, x.cols - 1);
  } else if (options.lackOfFit) extra = defaultProbe(design);

  const source = censoringFormula ? side(censoringFormula) : design;
  const slopes = ['marginal', 'supplied', undefined].includes(options.censoring)
    ? undefined
    : slopeColumns(source.schema);
  const whole: Sample = {
    x: design.x,
    y: oriented(response.time),
    event: response.event,
    weights: design.weights ?? new Float64Array(design.rowsUsed).fill(1),
    extra,
    z: slopes && takeColumns(source.x, slopes),
  };
  const { sample, rows } = options.recurrent
    ? workingRows(whole, design, response.scale, options)
    : { sample: whole, rows: design.rows.map((_, k) => k) };
  requireEvents(sample, design, rows);
  const codes = design.cluster?.codes;
  return {
    design,
    response,
    sample,
    sign,
    rows: rows.map((k) => design.rows[k]),
    clusters: codes && rows.map((k) => codes[k]),
    covariates: (slopes ?? []).map((j) => ({ name: source.names[j], categorical: isCategorical(source.schema, j) })),
  };
}
