import {
  suggest,
  TaulineError,
  type Context,
  type Frame,
  type OptionValues,
  type PredictionResult,
} from '@tauline/core';
import * as laws from '@tauline/distributions';
import { multiply, type DenseMatrix } from '@tauline/numeric';
import type { scoringOptions } from './options';

export interface State extends laws.SeverityState {
  readonly tau: readonly number[];
}

/** Each row's log scale, less the family's own. */
export function scaleShifts(
  { x, offset }: { x: DenseMatrix; offset?: Float64Array },
  estimates: Float64Array,
): Float64Array {
  const shifts = multiply(x, [0, ...estimates.subarray(estimates.length - x.cols + 1)]);
  return offset ? shifts.map((value, i) => value + offset[i]) : shifts;
}

export function score(
  state: State,
  data: Frame,
  options: OptionValues<typeof scoringOptions>,
  context: Context,
): PredictionResult {
  const { schema, severities } = state;
  const { family: name = severities[0]?.family, tau = state.tau, outputs, at } = options;
  const fitted = severities.find(({ family }) => family === name);
  if (!fitted)
    throw new TaulineError(
      'bad-option',
      `The fit has no family "${name}". ${suggest(
        String(name),
        severities.map(({ family }) => family),
      )}`,
    );
  const family = laws.findFamily(context.runtime, name);
  const p = fitted.estimates.subarray(0, family.parameters.length);
  const coded = context.code(data, schema, { columns: typeof at === 'string' ? [at] : [] });
  const shifts = scaleShifts(coded, fitted.estimates);
  const logs = { logDensity: laws.logDensity, logCdf: laws.logCdf, logSurvival: laws.logSurvival };
  const functions = new Map<string, (x: number, own: laws.Parameters) => number>([
    ...Object.entries(logs).flatMap(([key, f]) => [
      [key, (x: number, own: laws.Parameters) => f(family, x, own)] as const,
      [key.slice(3).toLowerCase(), (x: number, own: laws.Parameters) => Math.exp(f(family, x, own))] as const,
    ]),
    ['limitedMean', (x, own) => laws.limitedMoment(family, 1, x, own)],
    ...Object.entries(family.functions ?? {}),
  ]);
  const scaled = (value: number): Float64Array => shifts.map((shift) => value * Math.exp(shift));
  const column = (output: string): Float64Array => {
    if (output === 'scale')
      return scaled(family.scale === 'log-scale' ? Math.exp(p[0]) : family.scale === 'scale' ? p[0] : 1);
    if (output === 'mean') {
      const mean = laws.severityMean(family, p);
      if (mean === Infinity) context.warn('infinite-mean', `The fitted ${name} distribution has no finite mean.`);
      return scaled(mean === Infinity ? NaN : mean);
    }
    const f = functions.get(output);
    if (!f)
      throw new TaulineError(
        'bad-option',
        `There is no output "${output}". ${suggest(output, ['mean', 'scale', ...functions.keys()])}`,
      );
    if (at === undefined && !schema.response)
      throw new TaulineError('bad-option', `The output "${output}" needs "at".`);
    let points = typeof at === 'string' ? coded.data.numbers(at) : shifts.map(() => at ?? NaN);
    if (at === undefined) {
      const response = context.design(data.take(coded.rows), {
        formula: `${schema.response} ~ 1`,
        agreed: { states: schema.states },
      });
      points = points.slice();
      response.rows.forEach((row, k) => (points[row] = response.y[k]));
    }
    return points.map((x, i) => (Number.isNaN(x) ? NaN : f(x, laws.rescaled(family, p, shifts[i]))));
  };
  return {
    tau,
    quantiles: tau.map((level) => scaled(laws.severityQuantile(family, level, p))),
    columns: Object.fromEntries(outputs.map((output) => [output, column(output)])),
    rows: coded.rows,
  };
}
