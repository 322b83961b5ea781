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
import { countLawAt, findFamily, fittedPredictors, parameterProblem } from '@tauline/distributions';
import type { CountState, SeverityState } from '@tauline/distributions';
import * as v from 'valibot';
import type { CountModel, SeverityModel } from './loss-model';

/** The fit that an option holds, loaded if it is a saved one, with the families asked of it. Nothing for a typed-in model. */
export function fitIn(
  spec: object,
  model: 'count' | 'severity',
  { runtime }: Context,
): { fit: Fit; family?: string[] } | undefined {
  const wrapper = { fit: v.unknown(), family: v.optional(oneOrMany(v.string())) };
  const { fit: given, family } =
    'fit' in spec ? parseOptions(wrapper, spec, `"${model}"`) : { fit: spec, family: undefined };
  const isFit = typeof (given as Fit | null)?.predict === 'function';
  if (given === spec && !isFit && !('format' in spec)) return undefined;
  const fit = isFit ? (given as Fit) : runtime.load(given);
  if (fit.model === model) return { fit, family };
  throw new TaulineError(
    'bad-option',
    `"${model}" needs a fit of the model "${model}", but got one of "${fit.model}".`,
  );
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

export function fittedCount(fit: Fit, context: Context): CountModel {
  const state = fit.state as CountState;
  const { schemas, estimates, covariance, family, zeroLink } = state;
  if (state.effects)
    throw new TaulineError('bad-option', 'A panel fit gives no law for the count of a new row. Fit without "effects".');
  const alpha = schemas[1] === null ? (schemas[0]?.kept.length ?? 0) : -1;
  return {
    name: zeroLink ? `zero-inflated ${family}` : family,
    inputs: [...new Set(schemas.flatMap((schema) => schema?.inputs ?? []))],
    estimates,
    covariance,
    problem: (drawn) => (drawn[alpha] < 0 ? `"alpha" cannot be ${drawn[alpha]}` : undefined),
    bind(data) {
      const at = bindSchemas(schemas, data, context);
      return (drawn) => {
        const predictors = at(drawn);
        return Array.from(predictors[0], (_, i) =>
          countLawAt(
            state,
            predictors.map((values) => values[i]),
          ),
        );
      };
    },
  };
}

/** @param wanted by default the selected family */
export function fittedSeverities(fit: Fit, wanted: readonly string[] | undefined, context: Context): SeverityModel[] {
  const { schema, severities } = fit.state as SeverityState;
  const known = severities.map(({ family }) => family);
  const names = wanted?.includes('all') ? known : (wanted ?? known.slice(0, 1));
  for (const name of names.filter((each) => !known.includes(each)))
    context.warn(
      'unknown-family',
      `Skipped the family "${name}", which the fit does not have. ${suggest(name, known)}`,
    );
  return severities
    .filter(({ family }) => names.includes(family))
    .map(({ family: name, estimates, covariance }) => {
      const family = findFamily(context.runtime, name);
      const size = family.parameters.length;
      return {
        name,
        family,
        inputs: schema.inputs,
        estimates,
        covariance,
        problem: (drawn) => parameterProblem(family, drawn),
        bind(data) {
          const at = bindSchemas([schema], data, context);
          return (drawn) => {
            // The family's scale stands in for the intercept.
            const slopes = [
              ...new Array<number>(schema.kept.length + size - drawn.length).fill(0),
              ...drawn.subarray(size),
            ];
            return { parameters: drawn.slice(0, size), scales: at(Float64Array.from(slopes))[0].map(Math.exp) };
          };
        },
      };
    });
}
