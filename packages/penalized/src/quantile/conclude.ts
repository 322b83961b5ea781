// From the chosen points to the fit: the refit, and the uncertainty given the selected columns.
import { refuseOption, type Runtime } from '@tauline/core';
import { range } from '@tauline/numeric';
import { support, unpack } from '@tauline/numeric/internal';
import { sandwichOf } from '../engine/covariance';
import type { Scaled } from '../engine/sample';
import { Stack } from '../engine/stack';
import { Submodel } from '../engine/submodel';
import type { SelectedUncertainty } from '../planes';
import type { Options } from './options';
import type { Search } from './tuning';

/** The model on the columns of a stack that some planes use. */
function selectedBy(scaled: Scaled, { spec }: Search, planes: readonly Float64Array[]): Submodel {
  const stack = new Stack(scaled, spec.tau, spec.composite, spec.levelWeights);
  const used = planes.flatMap((beta, k) => [...range(scaled.first), ...support(beta)].map((j) => stack.position(j, k)));
  return Submodel.on(stack, [...new Set(used)]);
}

/** The planes of each search, and their uncertainty if it is asked for. */
export function conclude(
  scaled: Scaled,
  searches: readonly Search[],
  { refit, inference = 'none', cluster }: Options,
  runtime: Runtime,
): { planes: Float64Array[][]; selected?: SelectedUncertainty } {
  const penalized = searches.map(({ paths, path, point }) =>
    paths[path].points[point].coefficients.map((packed) => unpack(packed, scaled.cols)),
  );
  if (!refit && inference === 'none') return { planes: penalized };
  const models = searches.map((search, s) => selectedBy(scaled, search, penalized[s]));
  const planes = refit ? models.map((model) => model.toPlanes(model.refit(runtime))) : penalized;
  if (inference === 'none') return { planes };
  const cure = 'Set "inference" to "none"';
  if (cluster) refuseOption('cluster', `does not go with standard errors, which take the rows as independent. ${cure}`);
  return { planes, selected: sandwichOf(models, planes, inference, runtime) };
}
