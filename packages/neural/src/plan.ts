import { refuseOption, type Schema } from '@tauline/core';
import { requirementsOf } from '@tauline/core/internal';
import { columnsNamed } from '@tauline/inference/internal';
import type { StepRule } from './engine/kernels';
import { isMonotone, type Architecture } from './engine/layout';
import type { Choice, Options } from './options';

/** All that training needs besides the rows. What is left open depends on their number. */
export interface Plan extends Architecture {
  readonly optimizer: StepRule | 'lbfgs';
  readonly learningRate: number;
  readonly batchSize: number;
  readonly epochs?: number;
  readonly holdout?: number;
  readonly patience?: number;
  readonly starts: number;
  readonly dropout: number;
  readonly lambda: number;
  readonly huberConstant: number;
}

const RATES: Partial<Record<Plan['optimizer'], number>> = { sgd: 0.01, momentum: 0.01, adagrad: 0.01, adadelta: 1 };

/** The direction of each of the network's inputs. */
export function directionsOf({ increasing = [], decreasing = [] }: Options, schema: Schema): number[] {
  const names = schema.names.slice(Number(schema.intercept));
  const directions = names.map(() => 0);
  for (const name of [...increasing, ...decreasing]) {
    const source = increasing.includes(name) ? 'increasing' : 'decreasing';
    const columns = columnsNamed(schema, name, source);
    if (columns.length > 1)
      refuseOption(source, `names "${name}", which has ${columns.length} columns, and so no one direction`);
    if (increasing.includes(name) && decreasing.includes(name))
      refuseOption(source, `names "${name}", which cannot both increase and decrease`);
    directions[columns[0] - Number(schema.intercept)] = increasing.includes(name) ? 1 : -1;
  }
  return directions;
}

/** @param choice a point of the grid */
export function planFor(options: Options, directions: readonly number[], choice: Choice = {}): Plan {
  const given = { ...options, ...choice };
  const { tau, noncrossing, lower, epochs, patience } = given;
  const monotone = isMonotone({ noncrossing, directions });
  const { optimizer = monotone ? 'lbfgs' : 'adam' } = given;
  const batched = optimizer !== 'lbfgs';
  const other = 'an "optimizer" that works in batches, such as "adam"';
  const need = requirementsOf({ ...given, dropout: given.dropout || undefined });
  need(batched, other, 'learningRate', 'batchSize', 'dropout');
  const stopsEarly = patience !== undefined || (batched && epochs === undefined);
  return {
    directions,
    tau,
    noncrossing,
    lower,
    hidden: given.hidden ?? (monotone ? [4] : [32, 32]),
    activation: given.activation ?? (monotone ? 'tanh' : 'relu'),
    optimizer,
    learningRate: given.learningRate ?? RATES[optimizer] ?? 0.001,
    batchSize: given.batchSize ?? 64,
    epochs,
    holdout: given.holdout ?? (stopsEarly ? undefined : 0),
    patience,
    starts: given.starts ?? (batched ? 1 : 5),
    dropout: given.dropout ?? 0,
    lambda: given.lambda ?? (monotone ? 1e-4 : 0),
    huberConstant: given.huberConstant ?? 0.001,
  };
}
