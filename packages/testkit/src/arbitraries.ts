import type { Problem } from '@tauline/core';
import { multiply, Random, toSparse, zeros, type DenseMatrix } from '@tauline/numeric';
import fc from 'fast-check';

/** A small study, with a column for each thing that a model might ask for. */
export type SampleData = {
  /** 1 + 2·x1 − x2, plus effects of `group` and `id`, plus noise that grows with x1. */
  y: Float64Array;
  /** Uniform on (0, 2). */
  x1: Float64Array;
  /** Standard normal. */
  x2: Float64Array;
  /** a, b or c. */
  group: string[];
  /** A cluster of five rows. */
  id: string[];
  /** 0 to 4 within each cluster. */
  visit: Float64Array;
  /** A positive time, censored on the right where `event` is 0. */
  time: Float64Array;
  event: Float64Array;
};

/** `ties` rounds the response and the covariates, so that many are equal. */
export function sampleData(seed: number, { rows = 120, ties = false } = {}): SampleData {
  const random = new Random(seed);
  const draw = (value: (i: number) => number): Float64Array => Float64Array.from({ length: rows }, (_, i) => value(i));
  const coarse = (value: number): number => (ties ? Math.round(value) : value);
  const effects = draw(() => 0.5 * random.normal());
  const x1 = draw(() => coarse(2 * random.uniform()));
  const x2 = draw(() => coarse(random.normal()));
  const y = draw((i) =>
    coarse(1 + 2 * x1[i] - x2[i] + 0.5 * (i % 3) + effects[Math.floor(i / 5)] + (0.5 + 0.4 * x1[i]) * random.normal()),
  );
  const limit = draw(() => 0.5 + 8 * random.exponential());
  return {
    y,
    x1,
    x2,
    group: Array.from(y, (_, i) => 'abc'[i % 3]),
    id: Array.from(y, (_, i) => `s${Math.floor(i / 5)}`),
    visit: draw((i) => i % 5),
    time: draw((i) => Math.min(Math.exp(y[i] / 4), limit[i])),
    event: draw((i) => Number(Math.exp(y[i] / 4) <= limit[i])),
  };
}

/** What generated problems may have. Each is in about half of them. */
export interface ProblemTraits {
  readonly maxRows?: number;
  readonly maxCols?: number;
  /** Few distinct values, and duplicated rows. */
  readonly ties?: boolean;
  /** Some of them zero. */
  readonly weights?: boolean;
  readonly rowTau?: boolean;
  readonly linear?: boolean;
  readonly constraints?: boolean;
  readonly sparse?: boolean;
  /** Columns in units from 1e-6 to 1e6, one of them nearly a copy of another. */
  readonly illConditioned?: boolean;
}

const FLAGS = ['ties', 'weights', 'rowTau', 'linear', 'constraints', 'sparse', 'illConditioned'] as const;

function buildProblem(
  seed: number,
  rows: number,
  cols: number,
  has: (trait: (typeof FLAGS)[number]) => boolean,
): Problem {
  const random = new Random(seed);
  const vector = (length: number, value: (i: number) => number): Float64Array =>
    Float64Array.from({ length }, (_, i) => value(i));
  const entry = (): number => {
    if (has('sparse') && random.uniform() < 0.6) return 0;
    return has('ties') ? random.integer(2) : random.normal();
  };
  const x = { rows, cols, data: vector(rows * cols, (k) => (k < rows ? 1 : entry())) };
  const truth = vector(cols, () => random.integer(3) - 1);
  const y = multiply(x, truth).map((value) => value + (has('ties') ? random.integer(3) : random.studentT(3)));
  const tau = has('ties') ? [0.25, 0.5, 0.75][random.integer(3)] : 0.02 + 0.96 * random.uniform();
  const rowTau = has('rowTau') ? vector(rows, () => (1 + random.integer(9)) / 10) : undefined;
  const weights = has('weights')
    ? vector(rows, (i) => (i < 2 ? 1 : random.integer(4) * (has('ties') ? 1 : random.exponential())))
    : undefined;
  const units = vector(cols, () => (has('illConditioned') ? 10 ** (random.integer(13) - 6) : 1));
  if (has('illConditioned') && cols > 2)
    for (let i = 0; i < rows; i++) x.data[2 * rows + i] = x.data[rows + i] + 1e-4 * x.data[2 * rows + i];
  const inUnits = (matrix: DenseMatrix): DenseMatrix => ({
    ...matrix,
    data: matrix.data.map((value, k) => value * units[Math.floor(k / matrix.rows)]),
  });
  // A term that feasible duals can balance keeps the problem bounded.
  const psi = vector(rows, (i) => (weights?.[i] ?? 1) * ((rowTau?.[i] ?? tau) - random.uniform()) * 0.3);
  const linear = vector(cols, (j) => -psi.reduce((sum, value, i) => sum + value * x.data[j * rows + i] * units[j], 0));
  // One point meets all the constraints, so they are feasible.
  const point = vector(cols, () => random.integer(5) - 2);
  const constrain = (count: number, slack: number): { a: DenseMatrix; b: Float64Array } => {
    const a = zeros(count, cols);
    a.data.forEach((_, k) => (a.data[k] = random.integer(3) - 1));
    return { a: inUnits(a), b: multiply(a, point).map((value) => value - slack * random.integer(2)) };
  };
  return {
    x: has('sparse') ? toSparse(inUnits(x)) : inUnits(x),
    y,
    ...(rowTau ? { rowTau } : { tau }),
    ...(weights ? { weights } : {}),
    ...(has('linear') ? { linear } : {}),
    ...(has('constraints')
      ? {
          equalities: constrain(random.integer(Math.min(3, cols)), 0),
          inequalities: constrain(1 + random.integer(2 * cols), 1),
        }
      : {}),
  };
}

const seeds = fc.noShrink(fc.nat());

/** fast-check arbitraries. A failing case shrinks to fewer rows, columns and traits. */
export const arbitrary = {
  /** A quantile level. */
  tau: (): fc.Arbitrary<number> => fc.integer({ min: 1, max: 99 }).map((percent) => percent / 100),

  /** Data with clusters and censoring, and with ties if allowed. */
  data: ({ minRows = 60, maxRows = 200, ties = false } = {}): fc.Arbitrary<SampleData> =>
    fc
      .tuple(seeds, fc.integer({ min: minRows, max: maxRows }), fc.boolean())
      .map(([seed, rows, tied]) => sampleData(seed, { rows, ties: ties && tied })),

  /** Whole-number weights from 0 to 3, the first of them positive. */
  weights: (rows: number): fc.Arbitrary<Float64Array> =>
    fc
      .array(fc.nat(3), { minLength: rows, maxLength: rows })
      .map((list) => Float64Array.from(list, (weight, i) => (i === 0 ? weight || 1 : weight))),

  /** A problem that has an optimum, at one level or with a level for each row. */
  problem: (traits: ProblemTraits = {}): fc.Arbitrary<Problem> =>
    fc
      .tuple(
        seeds,
        fc.integer({ min: 1, max: traits.maxCols ?? 6 }),
        fc.nat(traits.maxRows ?? 60),
        fc.tuple(...FLAGS.map(() => fc.boolean())),
      )
      .map(([seed, cols, extra, flags]) =>
        buildProblem(seed, cols + extra, cols, (trait) => Boolean(traits[trait]) && flags[FLAGS.indexOf(trait)]),
      ),
};
