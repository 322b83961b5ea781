import type { Random } from '@tauline/numeric';
import { lbfgs, type SearchPoint } from '@tauline/numeric/internal';
import type { Backpropagation } from './engine/backpropagation';
import type { Plan } from './plan';

/** Yields the loss after each epoch, and nothing at the pauses within a long one. It may end, having come to rest. */
export type Descent = Generator<number | undefined, void>;

const ROWS_BETWEEN_PAUSES = 8192;

function* inBatches(engine: Backpropagation, rows: Int32Array, plan: Plan, random: Random): Descent {
  const { optimizer, batchSize, learningRate, lambda, huberConstant: huber, dropout: rate } = plan;
  const dropout = rate > 0 ? { rate, seed: (): number => random.integer(2 ** 31) } : undefined;
  const pass = { huber, lambda, dropout };
  for (let steps = 0; optimizer !== 'lbfgs';) {
    random.shuffle(rows);
    let loss = 0;
    for (let start = 0; start < rows.length; start += batchSize) {
      const batch = rows.subarray(start, start + batchSize);
      loss += batch.length * engine.run(batch, pass);
      engine.step(optimizer, learningRate, ++steps);
      if (start > 0 && start % ROWS_BETWEEN_PAUSES < batchSize) yield;
    }
    yield loss / rows.length;
  }
}

/** A wide Huber corner is easy to search, so it narrows in stages, down to what single precision can tell apart. */
const CORNERS = [2 ** -4, 2 ** -8, 2 ** -12, 2 ** -16, 2 ** -20];

function* allAtOnce(engine: Backpropagation, rows: Int32Array, plan: Plan, epochs: number): Descent {
  const { theta, gradient } = engine.parameters;
  const stages = [...CORNERS.filter((corner) => corner > plan.huberConstant), plan.huberConstant];
  let left = epochs;
  for (const [stage, huber] of stages.entries()) {
    const visit = (at: Float64Array): SearchPoint => {
      theta.set(at);
      return { at, value: engine.run(rows, { huber, lambda: plan.lambda }), gradient: new Float64Array(gradient) };
    };
    const until = left - Math.ceil(left / Math.min(2, stages.length - stage));
    let best: SearchPoint | undefined;
    for (const point of lbfgs(visit, new Float64Array(theta))) {
      const moved = best !== undefined;
      best = point;
      if (!moved) continue;
      theta.set(point.at);
      yield point.value;
      if (--left <= until) break;
    }
    if (best) theta.set(best.at);
  }
}

export function descend(
  engine: Backpropagation,
  rows: Int32Array,
  plan: Plan,
  epochs: number,
  random: Random,
): Descent {
  return plan.optimizer === 'lbfgs' ? allAtOnce(engine, rows, plan, epochs) : inBatches(engine, rows, plan, random);
}
