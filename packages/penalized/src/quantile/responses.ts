// The planes of a fit are listed response by response. Those of the formula's own response come first.
import { refuseOption, TaulineError } from '@tauline/core';
import type { Context, Design, Frame, PredictionResult } from '@tauline/core';
import { sortAcross } from '@tauline/core/internal';
import { stackRows } from '@tauline/numeric';
import { planeQuantiles, type Planes, type SelectedUncertainty } from '../planes';

export interface ResponsePlanes extends Planes {
  /** The responses after that of the formula. */
  readonly responses?: readonly string[];
}

export function checkResponses({ schema, data, rows }: Design, responses: readonly string[] = []): void {
  responses.forEach((name, r) => {
    if (name === schema.response || responses.indexOf(name) < r)
      refuseOption('responses', `lists only the further responses, so "${name}" is given twice`);
    if (schema.inputs.includes(name))
      refuseOption(
        'responses',
        `has "${name}", which is also a covariate. Take it out of the formula, as in "y ~ . - ${name}"`,
      );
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

/** The items of each level, from a list with one for each plane. */
function byLevel<Item>(tau: readonly number[], items: readonly Item[]): Item[][] {
  return tau.map((_, k) => items.filter((_, plane) => plane % tau.length === k));
}

/** One long plane for each level, with the terms of every response, such as `z:x1`. */
export function joinPlanes({ schema, tau, coefficients, responses }: ResponsePlanes): Planes {
  if (!responses) return { schema, tau, coefficients };
  const names = [...schema.names, ...responses.flatMap((name) => schema.names.map((term) => `${name}:${term}`))];
  return {
    schema: { ...schema, names, kept: [...names.keys()] },
    tau,
    coefficients: byLevel(tau, coefficients).map((own) => Float64Array.from(own.flatMap((beta) => [...beta]))),
  };
}

/** The free coefficients of those long planes. */
export function joinFree({ schema, tau }: Planes, selected: SelectedUncertainty): SelectedUncertainty {
  const free = byLevel(tau, selected.free).map((own) => {
    const [first, ...others] = own.flatMap(({ root }) => root ?? []);
    return {
      columns: own.flatMap(({ columns }, r) => columns.map((j) => r * schema.names.length + j)),
      root: first ? stackRows(first, ...others) : null,
    };
  });
  return { ...selected, free };
}

export function predictResponses(
  planes: ResponsePlanes,
  data: Frame,
  sort: boolean,
  context: Context,
): PredictionResult {
  const coded = context.code(data, planes.schema, { sparse: 'auto' });
  const predict = (response: number): PredictionResult => {
    const warn: Context['warn'] = (code, message) => {
      if (!sort || code !== 'crossing') context.warn(code, message);
    };
    const result = planeQuantiles(planesOf(planes, response), coded, { ...context, warn });
    return sort ? { ...result, quantiles: sortAcross(result.quantiles ?? []) } : result;
  };
  const first = predict(0);
  const columns = (planes.responses ?? []).flatMap((name, r) =>
    (predict(r + 1).quantiles ?? []).map((each, k) => [`${name}.q${planes.tau[k]}`, each] as const),
  );
  return { ...first, columns: Object.fromEntries(columns) };
}
