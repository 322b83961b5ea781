import { defineModel, Frame, refuseOption, type Context, type Design, type Runtime, type Warn } from '@tauline/core';
import { codeObserved, planeRows } from '@tauline/core/internal';
import { columnsNamed } from '@tauline/inference/internal';
import { checkLoss, dot, range, residualsOf, type DenseMatrix } from '@tauline/numeric';
import { criterionChart, type TuningCurve } from '@tauline/resample/internal';
import { levelChart } from '../charts';
import { sampleOf, Scaled } from '../engine/sample';
import type { Submodel } from '../engine/submodel';
import { planeQuantiles, planeUncertainty, type Planes } from '../planes';
import { checkCovariates, warnOfSwamping } from '../shared';
import { learnComposition, logParts, type Composition } from './composition';
import { testLackOfFit } from './lack-of-fit';
import { clusterSandwich, logContrasts, refitAt } from './log-contrasts';
import { conditions, schemas, type Options } from './options';
import { search, widths, type LevelFit, type Search, type Setting } from './search';

/** Measured with few parts, for each level of an automatic search. */
const SECONDS_PER_ROW = 7e-6;

export interface State extends Planes {
  readonly composition: Composition;
  readonly curves: readonly TuningCurve[];
}

interface Level extends LevelFit {
  readonly tau: number;
  readonly lambda: number;
  readonly gic: number;
  readonly model: Submodel;
}

function referenceOf({ schema }: Design, parts: readonly number[], { method, reference }: Options): number | undefined {
  if (reference === undefined) return method === 'reference' ? parts.at(-1) : undefined;
  if (method !== 'reference') refuseOption('reference', 'needs the method "reference"');
  const [j] = columnsNamed(schema, reference, 'reference');
  return parts.includes(j) ? j : refuseOption('reference', `is "${reference}", which is no part of the composition`);
}

function settingOf(design: Design<DenseMatrix>, composition: Composition, options: Options, warn: Warn): Setting {
  const { parts, absent } = composition;
  const x = logParts(design.x, design.rows, design.names, composition);
  const scaled = new Scaled({ ...sampleOf(design), x }, false);
  checkCovariates(design, scaled, warn);
  const compositional = new Set([...parts, ...absent]);
  return {
    scaled,
    parts,
    ordinary: range(scaled.cols).filter((j) => !compositional.has(j) && scaled.factor[j] > 0),
    reference: referenceOf(design, parts, options),
    subjects: design.cluster?.levels.length ?? scaled.rows,
  };
}

/** The chosen fit at each level of a search, refitted if asked. */
function levelsOf({ tau, best }: Search, setting: Setting, { method, refit }: Options, runtime: Runtime): Level[] {
  const { lambda, gic, selected, fits } = best;
  const model = logContrasts(setting, selected, method !== 'unconstrained');
  const refits = refit || method.endsWith('refit');
  return tau.map((level, k) => {
    const refitted = refits && refitAt(runtime, model, level);
    return { tau: level, lambda, gic, model, ...fits[k], ...refitted };
  });
}

function warnOfGridEnd({ curve, best }: Search, { lambda }: Options, warn: Warn): void {
  const ends = [curve[0].lambda, curve[curve.length - 1].lambda];
  if (curve.length > 1 && lambda !== 'gic' && ends.includes(best.lambda))
    warn(
      'path-end',
      'The criterion is least at an end of the grid of λ, whose right range depends on the units of the response. Try "lambda": "gic".',
    );
}

function curveOf({ tau, curve, best }: Search, separate: boolean): TuningCurve {
  return {
    x: curve.map(({ lambda }) => lambda),
    score: curve.map(({ gic }) => gic),
    chosen: best.lambda,
    panel: separate ? `τ = ${tau[0]}` : undefined,
  };
}

function gicTable(searches: readonly Search[], separate: boolean): Frame {
  const rowsOf = ({ tau, curve }: Search): object[] =>
    curve.map((point) => ({ ...(separate && { tau: tau[0] }), ...point, selected: point.selected.length }));
  return Frame.from(searches.flatMap(rowsOf));
}

function supportTable({ names }: Design, union: readonly number[], levels: readonly Level[]): Frame {
  return Frame.from(
    union.map((j) => ({
      term: names[j],
      levels: levels.filter(({ beta }) => beta[j] !== 0).length,
      largest: Math.max(...levels.map(({ beta }) => Math.abs(beta[j]))),
    })),
  );
}

/** The check loss of new subjects, integrated over the levels, for each subject. */
function predictionError(
  { schema, tau, coefficients, composition }: State,
  data: Frame,
  cluster: string | undefined,
  context: Context,
): number {
  const held = codeObserved(data, schema, { cluster }, context);
  const x = logParts(held.x, held.rows, schema.names, composition);
  const losses = tau.map((level, k) => checkLoss(residualsOf({ x, y: held.y }, coefficients[k]), level));
  return dot(widths(tau), losses) / (held.cluster?.levels.length ?? x.rows);
}

export const globalModel = defineModel({
  name: 'globally-adaptive',
  description:
    'Selects the parts of a composition, or ordinary covariates, that affect any quantile in a range, from repeated measurements.',
  options: schemas,
  mainOptions: ['unpenalized', 'transform', 'zeroReplacement', 'refit'],
  conditions,
  capabilities: ['quantiles'],

  async fit(data, options, context) {
    const { formula, cluster, tau, method, separate, inference, lackOfFit, testData } = options;
    const { runtime, warn } = context;
    const design = context.design(data, { formula, cluster, columns: lackOfFit ? [lackOfFit] : [], keepAliased: true });
    const composition = learnComposition(design, options, warn);
    const setting = settingOf(design, composition, options, warn);
    const { scaled, parts } = setting;

    context.expectSeconds(SECONDS_PER_ROW * scaled.rows * tau.length, 'Fewer levels in "tau" are quicker.');
    const searches: Search[] = [];
    for (const together of separate ? tau.map((level) => [level]) : [tau])
      searches.push(await search(setting, together, options, context));
    const levels = searches.flatMap((each) => levelsOf(each, setting, options, runtime));
    for (const each of searches) warnOfGridEnd(each, options, warn);
    if (searches[0].curve.length > 1) warnOfSwamping(levels[0].residuals, 'the criterion', 'Give one "lambda"', warn);

    const state: State = {
      schema: design.schema,
      tau,
      coefficients: levels.map(({ beta }) => scaled.toOriginal(beta)),
      composition,
      curves: searches.map((each) => curveOf(each, separate)),
    };
    const uncertainty =
      inference === 'none' ? undefined : planeUncertainty(state, clusterSandwich(levels, design), warn);

    const union = parts.filter((j) => levels.some(({ beta }) => beta[j] !== 0));
    const tables: Record<string, Frame> = { gic: gicTable(searches, separate) };
    if (union.length > 0) tables.support = supportTable(design, union, levels);
    if (lackOfFit) {
      const model = logContrasts(setting, union, method !== 'unconstrained');
      tables.lackOfFit = Frame.from([await testLackOfFit(design, model, options, context)]);
    }
    if (testData)
      tables.validation = Frame.from([{ predictionError: predictionError(state, testData, cluster, context) }]);
    const statistics = levels.map(({ tau: level, lambda, gic, objective, beta, residuals }) => ({
      tau: level,
      lambda,
      objective,
      loss: checkLoss(residuals, level),
      gic,
      selected: parts.filter((j) => beta[j] !== 0).length,
      selectedAnywhere: union.length,
    }));
    const { rowsUsed, rowsDropped } = design;
    return { coefficients: planeRows(state), statistics, rowsUsed, rowsDropped, tables, state, uncertainty };
  },

  predict(state: State, data, _options, context) {
    const { x, rows } = context.code(data, state.schema);
    return planeQuantiles(state, { x: logParts(x, rows, state.schema.names, state.composition), rows }, context);
  },
  predictor: (state) => (state.composition.parts.length + state.composition.absent.length > 0 ? undefined : state),
  views: ({ coefficients, state }) => ({
    charts: {
      levels: () => levelChart(coefficients),
      ...(state.curves[0].x.length > 1 && { tuning: () => criterionChart('λ', 'GIC', state.curves) }),
    },
  }),
});
