import { TaulineError, type Coefficient, type Frame, type RunContext } from '@tauline/core';
import { waldAt } from '@tauline/numeric/special';
import { summariseDraws } from '@tauline/resample';
import { bootstrapTask, type Plan } from './estimate';
import { hasSeparateLimit, type PlaneOptions } from './options';
import type { Planes } from './sample';

function hasLinear({ runtime }: RunContext): boolean {
  return runtime.models.some(({ name }) => name === 'linear');
}

/** Adds the standard errors of the separate fits, which have the same limit law (Bondell, Reich and Wang 2010). */
export async function withSeparateErrors(
  rows: Coefficient[],
  data: Frame,
  options: PlaneOptions,
  context: RunContext,
): Promise<Coefficient[]> {
  const { formula, tau, weights, level } = options;
  const { inference = hasSeparateLimit(options) && hasLinear(context) ? 'nid' : 'none' } = options;
  if (inference === 'none' || inference === 'bootstrap') return rows;
  if (!hasLinear(context))
    throw new TaulineError(
      'bad-option',
      `The inference "${inference}" needs the plugin "linear". Add it to the runtime, or use "bootstrap".`,
    );
  const separate = await context.runtime.fit('linear', data, { formula, tau, weights, inference, ...context.settings });
  for (const { code, message } of separate.warnings) if (code.endsWith('inference')) context.warn(code, message);
  const wald = waldAt(level);
  return rows.map((row, k) => ({
    ...row,
    ...wald(row.estimate ?? NaN, (row.estimate !== null && separate.coefficients[k].stdError) || null),
  }));
}

/** The pairs bootstrap. Returns the percentile summary of coefficient j at level k, as `report` gives it. */
export async function bootstrap(
  plan: Plan,
  report: (plane: Float64Array) => Float64Array,
  options: PlaneOptions,
  context: RunContext,
): Promise<(k: number, j: number, estimate: number) => Partial<Coefficient>> {
  const { replicates = 200, level } = options;
  const all = await context.map(bootstrapTask, plan, [...new Array(replicates).keys()], 'bootstrap');
  const draws = all.filter((planes): planes is Planes => planes !== null).map((planes) => planes.map(report));
  if (draws.length < replicates)
    context.warn(
      'lost-draws',
      `${replicates - draws.length} of ${replicates} bootstrap draws left a coefficient undetermined, and were not used.`,
    );
  return (k, j, estimate) =>
    summariseDraws(
      estimate,
      draws.map((planes) => planes[k][j]),
      level,
    );
}
