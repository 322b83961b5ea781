// The planes of a fit are listed response by response. Those of the formula's own response come first.
import {
  TaulineError,
  type Coefficient,
  type Context,
  type Design,
  type Frame,
  type PredictionResult,
} from '@tauline/core';
import { planeRows, predictPlanes, refuse, type Planes } from '../shared';

export interface ResponsePlanes extends Planes {
  /** The responses after that of the formula. */
  readonly responses?: readonly string[];
}

export function checkResponses({ schema, data, rows }: Design, responses: readonly string[] = []): void {
  responses.forEach((name, r) => {
    if (name === schema.response || responses.indexOf(name) < r)
      refuse(`The response "${name}" is given twice. List only the further ones in "responses".`);
    if (schema.inputs.includes(name))
      refuse(`The response "${name}" is also a covariate. Take it out of the formula, as in "y ~ . - ${name}".`);
    const bad = data.numbers(name).findIndex((value) => !Number.isFinite(value));
    if (bad >= 0) throw new TaulineError('bad-data', `The response "${name}" is infinite in row ${rows[bad] + 1}.`);
  });
}

/** The planes of one response, where 0 is that of the formula. */
export function planesOf({ schema, tau, coefficients }: Planes, response: number): Planes {
  return { schema, tau, coefficients: coefficients.slice(response * tau.length, (response + 1) * tau.length) };
}

export function responseOf({ schema, tau, responses = [] }: ResponsePlanes, plane: number): string {
  return responses[Math.floor(plane / tau.length) - 1] ?? schema.response;
}

export function responseRows(
  planes: ResponsePlanes,
  variances: readonly (Float64Array | undefined)[],
  level: number,
): Coefficient[] {
  const rows = (r: number): Coefficient[] =>
    planeRows(planesOf(planes, r), variances.slice(r * planes.tau.length), level);
  const further = (planes.responses ?? []).map((name, r) =>
    rows(r + 1).map((row) => ({ ...row, term: `${name}:${row.term}` })),
  );
  return [rows(0), ...further].flat().sort((a, b) => (a.tau ?? 0) - (b.tau ?? 0));
}

export function predictResponses(
  planes: ResponsePlanes,
  data: Frame,
  options: { sort: boolean },
  context: Context,
): PredictionResult {
  const first = predictPlanes(planesOf(planes, 0), data, options, context);
  if (!planes.responses) return first;
  const columns = planes.responses.flatMap((name, r) => {
    const { quantiles = [] } = predictPlanes(planesOf(planes, r + 1), data, options, context);
    return quantiles.map((each, k) => [`${name}.q${planes.tau[k]}`, each] as const);
  });
  return { ...first, columns: Object.fromEntries(columns) };
}
