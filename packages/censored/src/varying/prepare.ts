import { parseOptions, refuseOption, TaulineError, type Context, type Design, type Frame } from '@tauline/core';
import { extent, fromColumns, gather, mean, median, sum, takeRows } from '@tauline/numeric';
import { columnsOf, orderByKeys } from '@tauline/numeric/internal';
import { censoringWeights, type IpcwPlan } from '../ipcw';
import { options as censoredSchemas } from '../options';
import { makePlan } from '../plan';
import { prepare } from '../prepare';
import { LEAST_WEIGHT_SHARE } from '../report';
import { rowsWhere, takeSample } from '../sample';
import type { Perturbation } from './inference';
import { checkOptions, type Options } from './options';

export interface Prepared extends Omit<Perturbation, 'points' | 'curves'> {
  readonly design: Design;
  /** The modifier of every row, ascending. */
  readonly u: Float64Array;
  readonly label: string;
  readonly weightShare: number;
}

export function readModifier({ data, rows }: Pick<Design, 'data' | 'rows'>, name: string): Float64Array {
  const u = data.numbers(name);
  const bad = u.findIndex((value) => !Number.isFinite(value));
  return bad < 0 ? u : refuseOption('modifier', `must be finite, but "${name}" is ${u[bad]} in row ${rows[bad] + 1}`);
}

export function prepareVarying(data: Frame, options: Options, context: Context): Prepared {
  checkOptions(options);
  const { formula, weights, modifier, censoring, censoringFormula, censoringSurvival, floor, kernel } = options;
  const shared = { formula, weights, censoring, censoringFormula, censoringSurvival, floor };
  const ipcw = parseOptions(
    censoredSchemas,
    { ...shared, method: 'ipcw', bandwidth: options.censoringBandwidth },
    'the model',
  );
  let prepared = prepare(data, ipcw, context, [modifier]);
  const { design, response, sign } = prepared;
  if (design.schema.variables.some(({ text }) => text === modifier))
    throw new TaulineError(
      'bad-formula',
      `Every coefficient already varies with "${modifier}". Take it out of the formula.`,
    );
  if (options.composite && !design.schema.intercept) refuseOption('composite', 'needs a formula with an intercept');
  const unsorted = readModifier(design, modifier);
  const { z } = prepared.sample;
  if (z && !censoringFormula && censoring !== 'stratified') {
    const columns = [...columnsOf(z), unsorted];
    const covariates = [...prepared.covariates, { name: modifier, categorical: false }];
    prepared = { ...prepared, covariates, sample: { ...prepared.sample, z: fromColumns(z.rows, columns) } };
  }
  const plan = makePlan(prepared, ipcw, 0) as IpcwPlan;

  // Ties go by the response, so that neither folds nor draws depend on the order of the data.
  const order = Int32Array.from(orderByKeys([unsorted, prepared.sample.y]));
  const sample = takeSample(prepared.sample, order);
  const u = gather(unsorted, order);
  const rows = rowsWhere(order.length, (i) => sample.event[i]);
  const events = {
    x: takeRows(sample.x, rows),
    y: gather(sample.y, rows).map((value) => sign * value),
    u: gather(u, rows),
  };
  const [least, most] = extent(events.u);
  if (least === most) refuseOption('modifier', `must vary, but "${modifier}" is ${least} at every event`);

  const { byRow, converged } = censoringWeights(sample, plan);
  const weightShare = sum(byRow) / sum(sample.weights);
  if (weightShare < LEAST_WEIGHT_SHARE)
    context.warn(
      'truncated-follow-up',
      `The censoring weights add up to only ${weightShare.toFixed(2)} of the sample, so follow-up seems to end early and the curves are biased towards short times.`,
    );
  if (converged === false)
    context.warn('not-converged', 'The censoring model did not converge. Give "censoringFormula" fewer terms.');
  const { maxIterations = 2000, tolerance = 1e-6, widen = typeof options.bandwidth === 'string' } = options;
  const mm = options.solver === 'mm' ? { maxIterations, tolerance, spread: spreadOf(events.y) } : undefined;
  const smoothing = { events, omega: gather(byRow, rows), kernel, widen, names: design.names, mm };
  return { design, sample, weighting: plan, rows, smoothing, u, label: response.label, weightShare };
}

function spreadOf(y: Float64Array): number {
  const centre = median(y);
  const sizes = y.map((value) => Math.abs(value - centre));
  return median(sizes) || mean(sizes) || Math.abs(centre) || 1;
}
