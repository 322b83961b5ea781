import {
  oneOrMany,
  parseOptions,
  suggest,
  TaulineError,
  type Context,
  type Fit,
  type Frame,
  type Schema,
} from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { countLawAt, findFamily, fittedPredictors, parameterProblem } from '@tauline/distributions';
import type { CountState } from '@tauline/distributions';
import { scaleRegression, type CentredSeverity } from '@tauline/distributions/internal';
import { gram, range, takeRows, transpose, type DenseMatrix } from '@tauline/numeric';
import * as v from 'valibot';
import type { CountModel, SeverityModel } from './loss-model';

/** The fit that an option holds, loaded if it is a saved one, with the families asked of it. Nothing for a typed-in model. */
export function fitIn(
  spec: object,
  model: 'count' | 'severity' | 'copula',
  { runtime }: Context,
  option: string = model,
): { fit: Fit; family?: string[] } | undefined {
  const wrapper = { fit: v.unknown(), family: v.optional(oneOrMany(v.string())) };
  const { fit: given, family } =
    'fit' in spec ? parseOptions(wrapper, spec, `"${option}"`) : { fit: spec, family: undefined };
  const isFit = typeof (given as Fit | null)?.predict === 'function';
  if (given === spec && !isFit && !('format' in spec)) return undefined;
  const fit = isFit ? (given as Fit) : runtime.load(given);
  if (fit.model === model) return { fit, family };
  return refuseOptions(`"${option}" needs a fit of the model "${model}", but got one of "${fit.model}".`);
}

function bindSchemas(
  schemas: readonly (Schema | null)[],
  data: Frame,
  context: Context,
): (estimates: Float64Array) => Float64Array[] {
  const { rows, at } = fittedPredictors(schemas, data, context);
  if (rows.length === data.rowCount) return at;
  throw new TaulineError('bad-data', "A model's formula has no value for some rows of the scenario.");
}

/** The covariance of `count` of a fit's parameters from the `first` on, if its uncertainty covers them. */
function covarianceOf({ uncertainty, estimates }: Fit, first: number, count: number): DenseMatrix | undefined {
  const root = estimates?.root(0);
  if (!uncertainty || !root || first + count > root.rows) return undefined;
  if ('covariance' in uncertainty && 'data' in uncertainty.covariance) return uncertainty.covariance;
  const rows = range(count).map((j) => first + j);
  return gram(transpose(takeRows(root, rows)));
}

export function fittedCount(fit: Fit, context: Context): CountModel {
  const state = fit.state as CountState;
  const { schemas, estimates, family, zeroLink } = state;
  if (state.effects) refuseOptions('A panel fit gives no law for the count of a new row. Fit without "effects".');
  const alpha = schemas[1] === null ? (schemas[0]?.kept.length ?? 0) : -1;
  return {
    name: zeroLink ? `zero-inflated ${family}` : family,
    inputs: [...new Set(schemas.flatMap((schema) => schema?.inputs ?? []))],
    estimates,
    covariance: covarianceOf(fit, 0, estimates.length),
    problem: (drawn) => (drawn[alpha] < 0 ? `"alpha" cannot be ${drawn[alpha]}` : undefined),
    bind(data) {
      const at = bindSchemas(schemas, data, context);
      return (drawn) => {
        const predictors = at(drawn);
        const etaOf = (i: number): number[] => predictors.map((values) => values[i]);
        return Array.from(predictors[0], (_, i) => countLawAt(state, etaOf(i)));
      };
    },
  };
}

/** @param wanted by default the selected family */
export function fittedSeverities(fit: Fit, wanted: readonly string[] | undefined, context: Context): SeverityModel[] {
  const { schema, severities } = fit.state as { schema: Schema; severities: readonly CentredSeverity[] };
  const known = severities.map(({ family }) => family);
  const names = wanted?.includes('all') ? known : (wanted ?? known.slice(0, 1));
  for (const name of names.filter((each) => !known.includes(each)))
    context.warn(
      'unknown-family',
      `Skipped the family "${name}", which the fit does not have. ${suggest(name, known)}`,
    );
  if (fit.options.leftTruncation !== undefined)
    context.warn(
      'ground-up-losses',
      'The severity was fitted with "leftTruncation", but losses are drawn from the ground up, so the count must include those under the threshold. If it does not, the totals are too low: fit the severity to the excess over the threshold instead.',
    );
  return severities.flatMap(({ family: name, estimates, centres, covariance }, place): SeverityModel[] => {
    if (!names.includes(name)) return [];
    const family = findFamily(context.runtime, name);
    // A fit's own uncertainty covers only the selected family, and a bootstrap's covers each in turn.
    const first = severities.slice(0, place).reduce((count, earlier) => count + earlier.estimates.length, 0);
    const model: SeverityModel = {
      name,
      family,
      inputs: schema.inputs,
      estimates,
      covariance: covarianceOf(fit, first, estimates.length) ?? covariance,
      problem: (drawn) => parameterProblem(family, drawn),
      bind(data) {
        const at = bindSchemas([schema], data, context);
        return (drawn) => {
          const { parameters, coefficients } = scaleRegression(family, { estimates: drawn, centres });
          return { parameters, scales: at(coefficients)[0].map(Math.exp) };
        };
      },
    };
    return [model];
  });
}
