// Rows that have a response, such as held-out ones, coded as the training rows were.
import { countUpTo, gather, type Matrix } from '@tauline/numeric';
import { dropUnusedLevels, type FactorColumn } from '../frame/column';
import type { Frame } from '../frame/frame';
import type { Context } from '../model';
import type { CodedRows, DesignRequest, MatrixFor } from './design';
import type { Schema } from './schema';

export interface ObservedRequest extends Pick<DesignRequest, 'weights' | 'cluster' | 'columns' | 'sparse'> {
  /** With `'any'`, `y` is empty and the model reads `evaluate(schema.response)` itself. */
  readonly response?: 'numeric' | 'any';
}

export interface ObservedRows<M extends Matrix = Matrix> extends CodedRows<M> {
  /** The response of each row of `x`. No offset is taken off. */
  readonly y: Float64Array;
  readonly weights?: Float64Array;
  readonly cluster?: FactorColumn;
}

/** Codes the rows that are complete and have a positive weight, and matches each with its response. */
export function codeObserved<const Request extends ObservedRequest>(
  data: Frame,
  schema: Schema,
  request: Request,
  context: Context,
): ObservedRows<MatrixFor<Request>> {
  const { weights, cluster, sparse } = request;
  const { response = '', inputs, states } = schema;
  const columns = [weights, cluster, ...(request.columns ?? [])].filter((name) => name !== undefined);
  const usable = context.design(data, {
    formula: `${response} ~ 1`,
    weights,
    columns: [...inputs, ...columns],
    agreed: { states },
    response: request.response,
  });
  // Coding may pass over further rows, such as those that lack a lag.
  const coded = context.code(data, schema, { only: usable.rows, columns, expressions: [response], sparse });
  const places = coded.rows.map((row) => countUpTo(usable.rows, row) - 1);
  return {
    ...(coded as CodedRows<MatrixFor<Request>>),
    y: request.response === 'any' ? usable.y : gather(usable.y, places),
    weights: usable.weights && gather(usable.weights, places),
    cluster: cluster === undefined ? undefined : dropUnusedLevels(coded.data.factor(cluster)),
  };
}
