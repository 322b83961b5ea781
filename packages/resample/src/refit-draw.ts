// One draw of the bootstrap that serves any model: the whole fit, again.
import { dropUnusedLevels, encodeJson, Frame, TaulineError } from '@tauline/core';
import type { Coefficient, FactorColumn, Fit, Json } from '@tauline/core';
import type { Lessons } from '@tauline/core/internal';
import { fitsOf } from '@tauline/core/internal';
import type { WeightScheme } from './draws';
import { defineBootstrap } from './drivers/bootstrap';
import { groupingColumns, type Recipe } from './refit';

interface Shared extends Recipe {
  readonly scheme: WeightScheme;
  readonly cluster?: string;
  readonly terms: string;
  readonly families: readonly string[];
  readonly lessons: Lessons;
  readonly keepStates: boolean;
}

export interface RefitDraw {
  /** One for each row of the fit's coefficients. */
  readonly estimates: Float64Array;
  /** The state of the fit, or of each of its groups. */
  readonly states?: readonly Json[];
}

/** The families that a fit compares, such as those of `severity`. They stand best first, so a draw may reorder them. */
export function familiesOf({ coefficients }: Fit): string[] {
  return [...new Set(coefficients.map(familyOf))];
}

function familyOf({ group, family }: Coefficient): string {
  return family === undefined ? '' : JSON.stringify([group, family]);
}

/** What the coefficients stand for. */
export function termsOf({ coefficients, groups = [] }: Pick<Fit, 'coefficients' | 'groups'>): string {
  const fitted = groups.filter(({ fit }) => fit).map(({ label }) => label);
  return JSON.stringify([fitted, coefficients.map(({ group, family, tau, term }) => [group, family, tau, term])]);
}

function isNested(inner: FactorColumn, outer: FactorColumn): boolean {
  const homes = new Map<number, number>();
  inner.codes.forEach((code, i) => homes.set(code, outer.codes[i]));
  return inner.codes.every((code, i) => homes.get(code) === outer.codes[i]);
}

/** Each row as often as it was drawn. The copies of a cluster, and of the groups within it, become groups of their own. */
function repeatRows(data: Frame, counts: Float64Array, { cluster, options }: Shared): Frame {
  const rows: number[] = [];
  const copies: number[] = [];
  counts.forEach((count, i) => {
    for (let copy = 0; copy < count; copy++) {
      rows.push(i);
      copies.push(copy);
    }
  });
  if (cluster === undefined) return data.take(rows);
  const outer = data.factor(cluster);
  const relabelled = [cluster, ...groupingColumns(data, options)].flatMap((name): [string, string[]][] => {
    const inner = dropUnusedLevels(data.factor(name));
    return isNested(inner, outer) ? [[name, rows.map((i, k) => `${inner.codes[i]}/${copies[k]}`)]] : [];
  });
  return data.take(rows).with(new Map(relabelled));
}

export const refitDraw = defineBootstrap({
  name: 'resample/bootstrap',
  async draw(shared: Shared, tools): Promise<RefitDraw> {
    let { options } = shared;
    let data = Frame.from(shared.columns);
    const weights = tools.weights();
    if (shared.scheme === 'pairs') data = repeatRows(data, weights, shared);
    else {
      const name = typeof options.weights === 'string' ? options.weights : '(weights)';
      if (name === options.weights) data.numbers(name).forEach((weight, i) => (weights[i] *= weight));
      data = data.with(new Map([[name, weights]]));
      options = { ...options, weights: name };
    }
    const fit = await tools.runtime.taught(shared.lessons).fit(shared.model, data, options);
    const coefficients = shared.families.flatMap((family) =>
      fit.coefficients.filter((row) => familyOf(row) === family),
    );
    if (coefficients.length < fit.coefficients.length || termsOf({ coefficients, groups: fit.groups }) !== shared.terms)
      throw new TaulineError('lost-term', 'The draw lost a factor level or a group.');
    return {
      estimates: Float64Array.from(coefficients, ({ estimate }) => estimate ?? NaN),
      states: shared.keepStates ? fitsOf(fit).map(({ state }) => encodeJson(state)) : undefined,
    };
  },
});
