import {
  dropUnusedLevels,
  formulaColumns,
  formulaSpecials,
  Frame,
  refuseLag,
  TaulineError,
  type Column,
  type Context,
  type Runtime,
} from '@tauline/core';
import { formulaRows } from '@tauline/core/internal';

export type Options = Readonly<Record<string, unknown>>;

/** A fit to repeat, as plain data. */
export interface Recipe {
  readonly model: string;
  readonly columns: Map<string, Column>;
  readonly options: Options;
}

/** The options with inference off, if the model has any: a refit is wanted for its estimates alone. */
export function withoutInference(runtime: Runtime, model: string, options: Options): Options {
  const { inference } = runtime.model(model).options;
  const { signal, onProgress, executor, ...own } = options;
  return inference ? { ...own, inference: 'none' } : own;
}

/** The options without a `time` that orders no rows. A model that cannot do without one takes it as a covariate, such as age. */
export function withoutCovariateTime(runtime: Runtime, model: string, options: Options): Options {
  const isCovariate = runtime.describe('model', model).some(({ name, required }) => name === 'time' && required);
  return isCovariate ? { ...options, time: undefined } : options;
}

/** The rows that a fit would use. Resampling the others would make the sample size random. */
export function completeRows(
  context: Context,
  model: string,
  data: Frame,
  options: Options,
  more: readonly (string | undefined)[],
): Frame {
  const formulas: string[] = [];
  const { capabilities } = context.runtime.model(model);
  if (capabilities.includes('series'))
    throw new TaulineError('bad-option', `The model "${model}" needs its series whole. To score it, use "backtest".`);
  const takesGaps = capabilities.includes('missing-covariates');
  const named = context.runtime.describe('model', model).flatMap(({ name, role }) => {
    const value = options[name];
    if (role === 'formula' && typeof value === 'string') {
      refuseLag(value, 'rows that are resampled or held out at random, as they are without "time"');
      formulas.push(takesGaps ? responseFormula(value) : value);
    }
    return role === 'column' ? [value].flat() : [];
  });
  const columns = named.filter((name): name is string => typeof name === 'string' && data.has(name));
  const weights = typeof options.weights === 'string' ? options.weights : undefined;
  const rows = formulaRows(
    context,
    data,
    formulas,
    [...columns, ...more.filter((name) => name !== undefined)],
    weights,
  );
  return rows.length === data.rowCount ? data : data.take(rows);
}

/** The formula without its covariates. */
function responseFormula(formula: unknown): string {
  const left = /^(?:[^~`]|`[^`]*`)+(?=~)/.exec(String(formula))?.[0];
  if (!left) throw new TaulineError('bad-formula', 'Scoring needs a "formula" with a numeric response.');
  return `${left} ~ 1`;
}

/** The left side of the formula, evaluated on every row. */
export function responseOf(context: Context, data: Frame, { formula }: Options): Float64Array {
  return context.design(data, { formula: responseFormula(formula) }).y;
}

/** The columns by which a model's own options group its rows: `cluster`, then those of random effects such as `(1 | id)`. */
export function groupingColumns(data: Frame, { cluster, formula }: Options): string[] {
  const effects = typeof formula === 'string' && formula.includes('|') ? formulaSpecials(formula, ['|']) : [];
  const groups = effects.flatMap(({ args }) => formulaColumns(`~ ${args[1].text}`));
  return [...new Set([cluster, ...groups])].filter(
    (name): name is string => typeof name === 'string' && data.has(name),
  );
}

/** The column whose clusters a model takes to be independent: its `cluster`, or else its coarsest random effect. */
export function ownCluster(data: Frame, options: Options): string | undefined {
  const columns = groupingColumns(data, options);
  if (typeof options.cluster === 'string') return columns[0];
  const sizeOf = (name: string): number => dropUnusedLevels(data.factor(name)).levels.length;
  return columns.sort((a, b) => sizeOf(a) - sizeOf(b))[0];
}
