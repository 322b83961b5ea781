import { asNumbers, formulaColumns, refuseLag, refuseOption, TaulineError } from '@tauline/core';
import type { CodedRows, Context, Design, Frame, Schema } from '@tauline/core';
import { codeObserved, requirementsOf } from '@tauline/core/internal';
import { gather, takeRows, type DenseMatrix } from '@tauline/numeric';
import { distinctRows, sequence, takeWeighted } from '@tauline/numeric/internal';
import { censoringSurvival, readSurv } from '@tauline/survival';
import type { Options } from './options';

/** Rows in their own units. A plain response is an event in every row. */
export interface Sample {
  readonly x: DenseMatrix;
  readonly time: Float64Array;
  readonly event: Float64Array;
  readonly weights: Float64Array;
  readonly censoring?: { readonly z: DenseMatrix; readonly cox: boolean };
  /** A row that is still followed here counts as an event here. */
  readonly horizon?: number;
}

/** The rows that count in the loss, with their censoring weights. */
export interface Events {
  readonly x: DenseMatrix;
  readonly y: Float64Array;
  readonly weights: Float64Array;
}

export function takeSample({ x, time, event, weights, censoring, horizon }: Sample, rows: ArrayLike<number>): Sample {
  return {
    x: takeRows(x, rows),
    time: gather(time, rows),
    event: gather(event, rows),
    weights: gather(weights, rows),
    censoring: censoring && { ...censoring, z: takeRows(censoring.z, rows) },
    horizon,
  };
}

/** Weights each event by the inverse of its chance of escaping censoring, and leaves the other rows out. */
export function weighEvents(sample: Sample): Events & { readonly converged: boolean } {
  const { horizon = Infinity } = sample;
  const time = sample.time.map((at) => Math.min(at, horizon));
  const event = sample.event.map((flag, i) => (time[i] === horizon ? 1 : flag));
  const { survival, converged = true } = censoringSurvival({ ...sample, time, event }, sample.censoring);
  const weights = sample.weights.map((weight, i) => (weight * event[i] > 0 ? weight / survival[i] : 0));
  const rows = sequence(weights.length).filter((i) => weights[i] > 0);
  if (rows.length === 0)
    throw new TaulineError('no-events', 'Every row to train on is censored, so there is nothing to learn from.');
  if (weights.includes(Infinity))
    throw new TaulineError(
      'infinite-weight',
      'An event had no chance of escaping censoring. Simplify "censoringFormula".',
    );
  return { ...takeWeighted({ x: sample.x, y: time, weights }, rows), converged };
}

/** The design without its intercept, which the biases stand for. */
export function inputsOf(x: DenseMatrix, { intercept }: Schema): DenseMatrix {
  return intercept ? { rows: x.rows, cols: x.cols - 1, data: x.data.subarray(x.rows) } : x;
}

type Response = Pick<Sample, 'time' | 'event'> & { readonly label: string; readonly censored: boolean };

function readResponse({ response, rows, schema }: Pick<Design, 'response' | 'rows' | 'schema'>): Response {
  const surv = readSurv({ response, rows });
  if (surv?.side === 'left')
    throw new TaulineError(
      'bad-formula',
      'The network takes right censoring only. Negate the response, or fit "censored".',
    );
  if (surv) return { time: surv.time, event: Float64Array.from(surv.event), label: surv.label, censored: true };
  const label = schema.response ?? '';
  const time = asNumbers(response ?? { kind: 'constant', items: [] }, label, rows.length);
  const bad = time.findIndex((value) => !Number.isFinite(value));
  if (bad >= 0)
    throw new TaulineError(
      'bad-data',
      `The response "${label}" must be finite, but is ${time[bad]} in row ${rows[bad] + 1}.`,
    );
  return { time, event: time.map(() => 1), label, censored: false };
}

function checkStrata(z: DenseMatrix): void {
  const { rows } = z;
  const size = distinctRows(z).rows;
  if (size > Math.max(1, rows / 3))
    refuseOption(
      'censoring',
      `puts the ${rows} rows into ${size} strata, too many to estimate. Name a few factors in "censoringFormula"`,
    );
}

export function prepare(
  data: Frame,
  options: Options,
  context: Context,
): { design: Design<DenseMatrix>; sample: Sample; label: string } {
  const { formula, weights, censoring = 'marginal', censoringFormula } = options;
  const columns = censoringFormula ? formulaColumns(censoringFormula) : [];
  const design = context.design(data, { formula, weights, columns, response: 'any', keepAliased: true });
  const x = inputsOf(design.x, design.schema);
  if (x.cols === 0) throw new TaulineError('bad-formula', `The formula "${formula}" has no covariate for the network.`);
  const { time, event, label, censored } = readResponse(design);
  const need = requirementsOf(options);
  need(censored, 'a response written as Surv(time, event)', 'censoring', 'horizon');
  const covariates = (): DenseMatrix => {
    const terms = censoringFormula ?? formula;
    refuseLag(terms, 'a censoring model');
    const side = context.design(design.data, { formula: terms, weights, response: censoringFormula ? 'none' : 'any' });
    const z = inputsOf(side.x, side.schema);
    if (censoring === 'stratified') checkStrata(z);
    return z;
  };
  const sample = {
    x,
    time,
    event,
    weights: design.weights ?? time.map(() => 1),
    censoring: censoring === 'marginal' ? undefined : { z: covariates(), cox: censoring === 'cox' },
    horizon: options.horizon,
  };
  return { design, sample, label };
}

/** Other rows with their responses, coded as the training rows were. Case weights count if the rows have them. */
export function codeSample(
  data: Frame,
  schema: Schema,
  weightColumn: string | undefined,
  context: Context,
): Sample & Pick<CodedRows, 'rows'> {
  const weights = weightColumn !== undefined && data.has(weightColumn) ? weightColumn : undefined;
  const { x, rows, evaluate, weights: own } = codeObserved(data, schema, { weights, response: 'any' }, context);
  const { time, event } = readResponse({ response: evaluate(schema.response ?? ''), rows, schema });
  return { x: inputsOf(x, schema), time, event, weights: own ?? time.map(() => 1), rows };
}
