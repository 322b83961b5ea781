import { counted, formulaColumns, listSome, refuseLag, refuseOption, TaulineError } from '@tauline/core';
import type { Context, Design, Frame, Schema } from '@tauline/core';
import { column, columnBasis, takeColumns, takeRows, type DenseMatrix } from '@tauline/numeric';
import { scalingOf, standardise, times } from '@tauline/numeric/internal';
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
    const scores = standardise(values, scalingOf(values, { divisor: 'n - 1' }));
    return times(scores, scores);
  }
  return refuseOption('lackOfFit', 'needs a covariate with more than two values, or a "probe"');
}

/** What the method needs of each row besides its response: a limit, a supplied survival, or a probe. */
function extraColumn(
  design: Design<DenseMatrix>,
  response: Response,
  options: Options,
  context: Context,
): Float64Array | undefined {
  const { censoringSurvival, probe } = options;
  if (methodOf(options) === 'powell') {
    if (response.limit) return response.side === 'left' ? response.limit.map((value) => -value) : response.limit;
    throw new TaulineError(
      'bad-formula',
      'The method "powell" needs the censoring point of every row. Write the response as Curv(y, limit), with type = "right" for an upper limit.',
    );
  }
  if (censoringSurvival) {
    const survival = design.data.numbers(censoringSurvival);
    const isUsable = (value: number): boolean => value <= 1 && (options.floor ? value >= 0 : value > 0);
    const bad = survival.findIndex((value, i) => response.event[i] > 0 && !isUsable(value));
    if (bad < 0) return survival;
    refuseOption(
      'censoringSurvival',
      `must be above 0 and at most 1, but "${censoringSurvival}" is ${survival[bad]} in row ${design.rows[bad] + 1}`,
    );
  }
  if (!probe) return options.lackOfFit ? defaultProbe(design) : undefined;
  const { x, schema } = context.design(design.data, { formula: probe, response: 'none' });
  if (slopeColumns(schema).length !== 1) refuseOption('probe', 'must give one column, as "~ I(age^2)" does');
  return column(x, x.cols - 1);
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

  const response = readResponse(design);
  const sign = response.side === 'left' ? -1 : 1;

  if (sign < 0 && options.censoring === 'exponential')
    refuseOption('censoring', 'cannot be "exponential" with left censoring');
  for (const name of ['recurrent', 'coxEffect'] as const)
    if (sign < 0 && options[name]) refuseOption(name, 'needs right censoring');

  const extra = extraColumn(design, response, options, context);
  const source = censoringFormula
    ? context.design(design.data, { formula: censoringFormula, response: 'none' })
    : design;
  const slopes = ['marginal', 'supplied', undefined].includes(options.censoring)
    ? undefined
    : slopeColumns(source.schema);
  const whole: Sample = {
    x: design.x,
    y: sign < 0 ? response.time.map((value) => -value) : response.time,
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
