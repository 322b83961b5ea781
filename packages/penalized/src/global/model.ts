import { defineModel, Frame, type Context, type Design } from '@tauline/core';
import { checkLoss, Cholesky, column, dot, fromColumns, gram, multiply, range, residualsOf } from '@tauline/numeric';
import { curveChart, levelChart, type Curve } from '../charts';
import { sampleOf, Scaled } from '../engine/sample';
import {
  checkCovariates,
  columnsNamed,
  finishQuantiles,
  planeRows,
  refuse,
  sortOption,
  warnOfSelection,
  warnOfSwamping,
  type Planes,
} from '../shared';
import { learnComposition, logParts, type Composition } from './composition';
import { Contrasts } from './contrasts';
import { schemas, type Options } from './options';
import { search, widths, type Candidate, type Setting } from './search';

export interface State extends Planes {
  readonly composition: Composition;
  readonly curves: readonly Curve[];
}

type Level = Candidate['fits'][number] & { tau: number; lambda: number; gic: number; model: Contrasts };

function referenceOf({ schema }: Design, parts: readonly number[], { method, reference }: Options): number | undefined {
  if (method !== 'reference')
    return reference === undefined ? undefined : refuse('The option "reference" needs the method "reference".');
  const [j] = reference === undefined ? parts.slice(-1) : columnsNamed(schema, reference, 'reference');
  return parts.includes(j) ? j : refuse(`The "reference" "${reference}" is no part of the composition.`);
}

/** The check loss of new subjects, integrated over the levels, for each subject. */
function predictionError(
  { schema, tau, coefficients, composition }: State,
  data: Frame,
  cluster: string | undefined,
  context: Context,
): number {
  const request = {
    formula: `${schema.response} ~ 1`,
    cluster,
    columns: schema.inputs,
    agreed: { states: schema.states },
  };
  const coded = context.code(data, schema, { only: context.design(data, request).rows });
  const outcome = context.design(data.take(coded.rows), request);
  const x = logParts(coded.x, coded.rows, schema.names, composition);
  const losses = tau.map((level, k) => checkLoss(residualsOf({ x, y: outcome.y }, coefficients[k]), level));
  return dot(widths(tau), losses) / (outcome.cluster?.levels.length ?? x.rows);
}

function testDirection({ data }: Design, name: string, { x }: Contrasts): Float64Array {
  const direction = data.numbers(name);
  const rank = (columns: Float64Array[]): number =>
    columns.length > 0 ? new Cholesky(gram(fromColumns(x.rows, columns)), 1e-10).rank : 0;
  const fitted = range(x.cols).map((k) => column(x, k));
  if (!direction.every(Number.isFinite) || rank([...fitted, direction]) === rank(fitted))
    refuse(`The "lackOfFit" column "${name}" must be finite, and no combination of the fitted columns.`);
  return direction;
}

export const globalModel = defineModel({
  name: 'globally-adaptive',
  description:
    'Selects the parts of a composition, or ordinary covariates, that affect any quantile in a range, from repeated measurements.',
  options: schemas,
  predictOptions: sortOption,
  capabilities: ['quantiles'],
  async fit(data, options, context) {
    const { formula, cluster, tau, method, lackOfFit } = options;
    const design = context.design(data, { formula, cluster, columns: lackOfFit ? [lackOfFit] : [], keepAliased: true });
    const composition = learnComposition(design, options, context.warn);
    const { parts, absent } = composition;
    const scaled = new Scaled(
      { ...sampleOf(design), x: logParts(design.x, design.rows, design.names, composition) },
      false,
    );
    checkCovariates(design, scaled, context.warn);
    const others = new Set([...parts, ...absent]);
    const ordinary = range(scaled.cols).filter((j) => !others.has(j) && scaled.factor[j] > 0);
    const subjects = design.cluster?.codes ?? Int32Array.from(range(scaled.rows));
    const setting: Setting = {
      scaled,
      parts,
      ordinary,
      reference: referenceOf(design, parts, options),
      subjects: design.cluster?.levels.length ?? scaled.rows,
    };

    const levels: Level[] = [];
    const curves: Curve[] = [];
    const gic: Record<string, number>[] = [];
    for (const some of options.separate ? tau.map((level) => [level]) : [tau]) {
      const { curve, best } = await search(setting, some, options, context);
      if (
        curve.length > 1 &&
        options.lambda !== 'gic' &&
        (best.lambda === curve[0].lambda || best.lambda === curve[curve.length - 1].lambda)
      )
        context.warn(
          'path-end',
          'The criterion is least at an end of the grid of λ, whose right range depends on the units of the response. Try "lambda": "gic".',
        );
      const model = new Contrasts(scaled, ordinary, best.selected, method !== 'unconstrained');
      const refitted = options.refit || method.endsWith('refit');
      some.forEach((level, k) =>
        levels.push({
          tau: level,
          lambda: best.lambda,
          gic: best.gic,
          model,
          ...best.fits[k],
          ...(refitted && model.fit(context.runtime, level)),
        }),
      );
      curves.push({
        x: curve.map(({ lambda }) => lambda),
        score: curve.map((each) => each.gic),
        chosen: best.lambda,
        panel: options.separate ? `τ = ${some[0]}` : undefined,
      });
      gic.push(
        ...curve.map((each) => ({
          ...(options.separate && { tau: some[0] }),
          lambda: each.lambda,
          gic: each.gic,
          selected: each.selected.length,
        })),
      );
    }
    if (curves[0].x.length > 1) warnOfSwamping(levels[0].residuals, 'the criterion', 'Give one "lambda"', context.warn);
    const variances =
      options.inference === 'none'
        ? []
        : levels.map(({ model, residuals, tau: level }) =>
            model.variances(residuals, level, subjects, setting.subjects),
          );
    warnOfSelection(variances, context.warn);
    const state: State = {
      schema: design.schema,
      tau,
      coefficients: levels.map(({ beta }) => scaled.toOriginal(beta)),
      composition,
      curves,
    };
    const union = parts.filter((j) => levels.some(({ beta }) => beta[j] !== 0));
    const tables: Record<string, Frame> = { gic: Frame.from(gic) };
    if (union.length > 0)
      tables.support = Frame.from(
        union.map((j) => ({
          term: design.names[j],
          levels: levels.filter(({ beta }) => beta[j] !== 0).length,
          largest: Math.max(...levels.map(({ beta }) => Math.abs(beta[j]))),
        })),
      );
    if (lackOfFit) {
      const model = new Contrasts(scaled, ordinary, union, method !== 'unconstrained');
      tables.lackOfFit = Frame.from([
        await model.lackOfFit(
          testDirection(design, lackOfFit, model),
          tau,
          subjects,
          setting.subjects,
          options.replicates,
          context,
        ),
      ]);
    }
    if (options.validation)
      tables.validation = Frame.from([
        { predictionError: predictionError(state, options.validation, cluster, context) },
      ]);
    const statistics = levels.map(({ tau: level, lambda, gic: criterion, objective, beta, residuals }) => ({
      tau: level,
      lambda,
      objective,
      loss: checkLoss(residuals, level),
      gic: criterion,
      selected: parts.filter((j) => beta[j] !== 0).length,
      selectedAnywhere: union.length,
    }));
    return {
      coefficients: planeRows(state, variances, options.level),
      statistics,
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
      tables,
      state,
    };
  },
  predict({ schema, tau, coefficients, composition }: State, data, { sort }, context) {
    const { x, rows } = context.code(data, schema);
    const logged = logParts(x, rows, schema.names, composition);
    return finishQuantiles(
      tau,
      coefficients.map((beta) => multiply(logged, beta)),
      rows,
      sort,
      context.warn,
    );
  },
  views: ({ state }) => ({
    charts: {
      levels: () => levelChart(state),
      ...(state.curves[0].x.length > 1 && { tuning: () => curveChart('λ', 'GIC', state.curves) }),
    },
  }),
});
