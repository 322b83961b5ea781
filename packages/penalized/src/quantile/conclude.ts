// From the chosen points to the fit: the refit, and the uncertainty given the selected columns.
import { refuseOption, type RunContext } from '@tauline/core';
import { fromColumns, range, residualsOf } from '@tauline/numeric';
import { support, unpack } from '@tauline/numeric/internal';
import { separateRoots, stackedRoot } from '../engine/covariance';
import { refit } from '../engine/refit';
import { sampleOfPlane, type Scaled } from '../engine/sample';
import { Stack } from '../engine/stack';
import { freeCoefficients, type FreeCoefficients } from '../planes';
import type { Options } from './options';
import type { Search } from './tuning';

/** The columns of a stack that some planes use, as the parameters of a smaller model. */
interface Selected {
  readonly stack: Stack;
  readonly columns: number[];
  toPlanes(parameters: Float64Array): Float64Array[];
}

function selectedBy(scaled: Scaled, { spec }: Search, planes: readonly Float64Array[]): Selected {
  const stack = new Stack(scaled, spec.tau, spec.composite, spec.levelWeights);
  const used = planes.flatMap((beta, k) => [...range(scaled.first), ...support(beta)].map((j) => stack.position(j, k)));
  const columns = [...new Set(used)];
  const at = Int32Array.from(columns);
  return { stack, columns, toPlanes: (values) => stack.toOriginal(unpack({ at, values }, stack.cols)) };
}

export interface Conclusion {
  /** For each search, its planes. */
  readonly planes: Float64Array[][];
  /** For each plane. Absent without inference. */
  readonly free?: FreeCoefficients[];
  readonly correlation?: 1 | 'bridge';
}

export function conclude(
  scaled: Scaled,
  searches: readonly Search[],
  { refit: refits, inference, cluster }: Options,
  { runtime }: RunContext,
): Conclusion {
  const penalized = searches.map(({ paths, path, point }) =>
    paths[path].points[point].coefficients.map((packed) => unpack(packed, scaled.cols)),
  );
  if (!refits && inference === 'none') return { planes: penalized };
  const models = searches.map((search, s) => selectedBy(scaled, search, penalized[s]));
  const planes = refits
    ? models.map(({ stack, columns, toPlanes }) => toPlanes(refit(runtime, stack.take(columns), stack).beta))
    : penalized;
  if (inference === 'none') return { planes };
  if (cluster)
    refuseOption(
      'cluster',
      'does not go with standard errors, which take the rows as independent. Set "inference" to "none"',
    );

  const residuals = planes.map((own) => {
    const byPlane = own.map((beta, k) => residualsOf(sampleOfPlane(scaled.sample, k, own.length), beta));
    return fromColumns(scaled.rows, byPlane).data;
  });
  const pooled = inference === 'iid';
  const isJoint = models[0].stack.tau.length > 1;
  const levels = models.map(({ stack, columns }, s) => ({ tau: stack.tau[0], columns, residuals: residuals[s] }));
  const roots = isJoint
    ? models.map(({ stack, columns }, s) => stackedRoot(stack, stack.take(columns), residuals[s], pooled))
    : separateRoots(scaled, levels, pooled);
  const free = models.flatMap(({ columns, toPlanes }, s) => freeCoefficients(columns.length, roots[s], toPlanes));
  return { planes, free, correlation: isJoint ? 1 : 'bridge' };
}
