import { refuseOption, type Coefficient, type Context, type Frame, type Warn } from '@tauline/core';
import { optional } from '@tauline/core/internal';
import { fromColumns, gather, type DenseMatrix } from '@tauline/numeric';
import { sequence, unstandardise } from '@tauline/numeric/internal';
import { atomsAt, takeAtoms } from './atoms';
import { codePoints, type Coding, type Prepared } from './coding';
import type { Curve } from './engine/problem';
import { evaluate, withoutFree, type Expansion } from './expansion';
import type { KernelFunction } from './kernels';
import { kernelFunction } from './options';

/** The curves of `parts`, one after another, belong to the levels `tau`. */
export interface State {
  readonly coding: Coding;
  readonly tau: readonly number[];
  readonly parts: readonly Expansion[];
  /** What a fit holds until it is saved. */
  readonly unsaved?: { readonly call?: KernelFunction; readonly duals?: readonly Float64Array[] };
}

export const kernelAgain = optional(kernelFunction).help(
  'The kernel function, which a saved fit does not hold.',
  'code',
);

export function withUnsaved(state: State, unsaved: State['unsaved']): State {
  return Object.defineProperty(state, 'unsaved', { value: unsaved, enumerable: false });
}

/** Just what prediction needs, as plain data. A Gram matrix gives way to the curves' values at all its rows. */
export function compact({ kernel, centres, parametric, curves }: Expansion): Expansion {
  const { kind, groups, bandwidth, degree, matrix, references } = kernel;
  if (matrix) {
    const ids = Array.from(sequence(centres.x.cols), (j) => matrix.map((_, i) => (j === 0 ? i + 1 : 0)));
    const all = atomsAt(fromColumns(matrix.length, ids));
    const values = evaluate(withoutFree({ kernel, centres, parametric, curves }), all);
    return compact({
      kernel: { kind: 'lookup', groups, bandwidth, degree },
      centres: all,
      parametric,
      curves: curves.map(({ free }, l) => ({ free, coefficients: values[l] })),
    });
  }
  const used = sequence(centres.x.rows).filter((j) => curves.some(({ coefficients }) => coefficients[j] !== 0));
  return {
    kernel: { kind, groups, bandwidth, degree, ...(references && { references }) },
    centres: takeAtoms(centres, used),
    parametric,
    curves: curves.map(({ coefficients, free }) => ({ coefficients: gather(coefficients, used), free })),
  };
}

/** The parts, ready to evaluate. */
export function partsOf(state: State, call = state.unsaved?.call): Expansion[] {
  if (state.parts[0].kernel.kind === 'function' && !call)
    refuseOption('kernel', 'is needed: a saved fit does not hold its kernel function. Pass it to predict');
  return state.parts.map((part) => ({ ...part, kernel: { ...part.kernel, call } }));
}

/** Each level's curve at standardised points, in the units of the response. */
export function curvesAt(state: State, x: DenseMatrix, call?: KernelFunction): Float64Array[] {
  return partsOf(state, call)
    .flatMap((part) => evaluate(part, atomsAt(x)))
    .map((values) => unstandardise(values, state.coding.response));
}

export function predictCurves(
  state: State,
  data: Frame,
  call: KernelFunction | undefined,
  context: Context,
): { x: DenseMatrix; rows: Int32Array; quantiles: Float64Array[] } {
  const { x, rows } = codePoints(data, state.coding, context);
  return { x, rows, quantiles: curvesAt(state, x, call) };
}

/** The intercept and the unpenalized slopes of one level, in the original units. */
export function freeCoefficients(
  { coding, parametric, linear }: Prepared,
  tau: number,
  free: Float64Array,
): Coefficient[] {
  const { response, columns, schema } = coding;
  const slopes = new Map(parametric.map((j, k) => [j, (free[k + 1] * response.scale) / columns[j].scale]));
  const intercept = [...slopes].reduce(
    (left, [j, slope]) => left - slope * columns[j].centre,
    response.centre + response.scale * free[0],
  );
  return [
    { tau, term: schema.names[0], estimate: intercept },
    ...linear.map((j) => ({ tau, term: schema.names[j + 1], estimate: slopes.get(j) ?? null })),
  ];
}

export function warnIfInexact(
  { converged, gap, objective }: Pick<Curve, 'converged' | 'gap' | 'objective'>,
  omitted: number,
  warn: Warn,
): void {
  if (!converged) {
    const left = `a duality gap of ${gap.toPrecision(2)} on an objective of ${objective.toPrecision(4)}`;
    warn(
      'not-converged',
      `The solver stopped with ${left}. Raise "maxIterations", lower the cost, or try another "solver".`,
    );
  }
  if (omitted > 0) {
    const share = `${(100 * omitted).toPrecision(2)}% of the kernel matrix's trace`;
    warn(
      'approximate',
      `The fit is approximate: its low-rank factor leaves out ${share}, and the gap is that of the low-rank problem. Raise "rank" to come closer.`,
    );
  }
}
