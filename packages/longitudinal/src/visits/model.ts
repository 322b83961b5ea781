import { defineModel, Frame, TaulineError, type Context, type RunContext, type Views } from '@tauline/core';
import { crossProduct, dot, extent, gram, multiply, product, sortOrder, sum, transpose } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { bootstrapCovariance, coefficientChart, normalSummary, predictLevels, reportLevels } from '../linear-fit';
import { subjectTotals } from '../subjects';
import { influence, visitsDraw, withSearches } from './estimate';
import { requireIntensity, weighVisits, type VisitFit, type VisitModel } from './intensity';
import type { Vertex } from './powell';
import { prepare, schemas, type Options, type Prepared } from './prepare';

interface Weighting extends VisitFit {
  /** Each subject's influence on the visit model's coefficients. */
  readonly influence?: DenseMatrix;
  readonly rows: object[];
}

function weigh(model: VisitModel, count: number, { trim, visitModel, level }: Options): Weighting {
  const visits = weighVisits(model, count, trim);
  const { fit } = visits;
  if (!fit) return { ...visits, rows: [] };
  const inverse = requireIntensity(fit, model);
  const effect = product(subjectTotals(fit.scoreResiduals(), model.starts), inverse);
  const { data, cols } = visitModel === 'rate' ? gram(effect) : inverse;
  const rows = Array.from(fit.coefficients, (estimate, j) => ({
    term: model.names[j],
    estimate,
    ratio: Math.exp(estimate),
    ...normalSummary(estimate, data[j * cols + j], level),
    aic: 2 * (cols - fit.logLikelihood),
  }));
  return { ...visits, influence: effect, rows };
}

/** Each level also starts from the one below it. */
async function fitLevels(
  { outcomes }: Prepared,
  weights: Float64Array,
  { tau, starts }: Options,
  context: RunContext,
): Promise<Vertex[]> {
  const found: Vertex[] = [];
  for (const level of tau) {
    await context.checkpoint();
    const [vertex] = withSearches(outcomes, weights, [level], context.runtime, (search) =>
      search.minimise(found.slice(-1), starts - 1, context.random()),
    );
    if (!vertex) throw new TaulineError('not-converged', `No fit at level ${level}.`, { kind: 'failure' });
    found.push(vertex);
  }
  return found;
}

/** The covariances between the estimates of different levels. */
function acrossLevels(effects: (DenseMatrix | undefined)[], tau: number[], names: readonly string[]): object[] {
  return effects.flatMap((first, k) =>
    effects.flatMap((second, m) =>
      Array.from(first && second && m > k ? crossProduct(first, second).data : [], (covariance, at) => ({
        tau: tau[k],
        term: names[at % names.length],
        otherTau: tau[m],
        other: names[Math.floor(at / names.length)],
        covariance,
      })),
    ),
  );
}

function weightTable(data: Frame, options: Options, context: Context): Frame {
  const { rows, models } = prepare(data, options, context);
  const weights = models[0] && weighVisits(models[0], rows.length, options.trim).weights;
  return Frame.from(Array.from(sortOrder(rows), (i) => ({ row: rows[i] + 1, weight: weights?.[i] ?? 1 })));
}

export const visitsModel = defineModel({
  name: 'visit-weighted',
  description: 'Marginal quantiles of an outcome with detection limits, when visits depend on earlier outcomes.',
  capabilities: ['quantiles'],
  options: schemas,

  async fit(data, options, context) {
    const { tau, inference, trim } = options;
    const prepared = prepare(data, options, context);
    const { design, outcomes, back, models, formulas } = prepared;
    const ones = outcomes.y.map(() => 1);
    const weightings = models.map((model) => weigh(model, ones.length, options));
    const naive = await fitLevels(prepared, ones, options, context);
    const fits: Vertex[][] = [];
    for (const { weights } of weightings) fits.push(await fitLevels(prepared, weights, options, context));
    const estimates = fits[0] ?? naive;
    const visits: Weighting = weightings[0] ?? {
      weights: ones,
      centred: back,
      places: new Int32Array(),
      cap: Infinity,
      rows: [],
    };
    const { weights } = visits;

    const figures = withSearches(outcomes, weights, tau, context.runtime, (search, k) => {
      const identified = search.isIdentified(estimates[k].coefficients);
      const wanted = identified && inference === 'sandwich';
      const effect = wanted ? influence(outcomes, tau[k], search, estimates[k], visits, visits.influence) : undefined;
      if (!identified)
        context.warn(
          'not-identified',
          `At tau = ${tau[k]} the rows fitted between the limits do not determine the coefficients. Choose a level further from the limits.`,
        );
      if (wanted && !effect)
        context.warn(
          'singular',
          `At tau = ${tau[k]} the sandwich is singular, through ties or few uncensored rows, so the bootstrap is used.`,
        );
      return {
        objective: estimates[k].objective + search.fixedLoss,
        identified,
        effect: effect && product(effect, transpose(back)),
        resample: identified && !effect && inference !== 'none',
        uncensoredFits: sum(search.informative(estimates[k].coefficients)),
      };
    });
    const shared = { data: outcomes, model: models[0], trim, tau, estimates };
    const draws = figures.some(({ resample }) => resample)
      ? await context.map(visitsDraw, shared, new Array<null>(options.replicates).fill(null), 'bootstrap')
      : [];
    const levels = figures.map(({ identified, effect, resample }, k) => {
      const own = draws.map(({ [k]: draw }) => draw && multiply(back, draw));
      return {
        estimates: identified ? multiply(back, estimates[k].coefficients) : null,
        covariance: resample ? bootstrapCovariance(own, tau[k], context.warn) : effect && gram(effect),
        baseline: multiply(back, naive[k].coefficients),
      };
    });

    const report = reportLevels(design.schema, levels, 'naive', options);
    const lists = {
      visitModel: weightings.flatMap(({ rows }, m) => rows.map((row) => ({ model: formulas[m], ...row }))),
      sensitivity: (fits.length > 1 ? fits : []).flatMap((found, m) =>
        found.flatMap(({ coefficients }, k) =>
          Array.from(multiply(back, coefficients), (estimate, j) => ({
            model: formulas[m],
            tau: tau[k],
            term: design.names[j],
            estimate: figures[k].identified ? estimate : null,
          })),
        ),
      ),
      levelCovariance: acrossLevels(
        figures.map(({ effect }) => effect),
        tau,
        design.names,
      ),
    };
    const tables = Object.entries(lists).flatMap(([name, rows]) => (rows.length > 0 ? [[name, Frame.from(rows)]] : []));
    const [smallestWeight, largestWeight] = extent(weights);
    return {
      ...report,
      tables: { ...Object.fromEntries(tables), ...report.tables },
      statistics: figures.map(({ objective, identified, uncensoredFits }, k) => ({
        tau: tau[k],
        objective,
        identified,
        uncensoredFits,
        subjects: outcomes.starts.length - 1,
        censored: outcomes.y.filter((value, i) => value === outcomes.lower[i] || value === outcomes.upper[i]).length,
        smallestWeight,
        largestWeight,
        effectiveSize: sum(weights) ** 2 / dot(weights, weights),
      })),
      rowsUsed: design.rowsUsed,
      rowsDropped: design.rowsDropped,
    };
  },

  predict: predictLevels,

  views: (fit, data, context): Views => ({
    charts: { coefficients: () => coefficientChart(fit, 'naive') },
    rowTables: data ? { weights: () => weightTable(data, fit.options as Options, context) } : {},
  }),
});
