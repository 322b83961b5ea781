import { coefficientChart, defineModel, Frame, TaulineError } from '@tauline/core';
import type { Context, RunContext, Views } from '@tauline/core';
import { tablesOf } from '@tauline/core/internal';
import { dot, extent, gram, multiply, product, sortOrder, sum, type DenseMatrix } from '@tauline/numeric';
import { waldAt } from '@tauline/numeric/special';
import type { Vertex } from '@tauline/survival/internal';
import { predictLevels, reportLevels } from '../linear-fit';
import { subjectTotals } from '../subjects';
import { influence, withSearches } from './estimate';
import { acrossLevels, recoverUncertainty, visitUncertainty, type Assessed } from './inference';
import { requireIntensity, weighVisits, type VisitFit, type VisitModel } from './intensity';
import { prepare, schemas, type Options, type Prepared } from './prepare';

interface Weighting extends VisitFit {
  /** Each subject's influence on the visit model's coefficients. */
  readonly influence?: DenseMatrix;
  readonly rows: object[];
}

function weigh(model: VisitModel, weights: Float64Array, { trim, visitModel, level }: Options): Weighting {
  const visits = weighVisits(model, weights, trim);
  const { fit } = visits;
  if (!fit) return { ...visits, rows: [] };
  const inverse = requireIntensity(fit, model);
  const effect = product(
    subjectTotals(
      fit.scoreResiduals(),
      model.starts,
      model.time.map(() => 1),
    ),
    inverse,
  );
  const { data, cols } = visitModel === 'rate' ? gram(effect) : inverse;
  const rows = Array.from(fit.coefficients, (estimate, j) => ({
    term: model.names[j],
    estimate,
    ratio: Math.exp(estimate),
    ...waldAt(level)(estimate, Math.sqrt(data[j * cols + j])),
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

/** Whether each level is identified, with its sandwich and its figures. */
function assess(
  { outcomes }: Prepared,
  vertices: readonly Vertex[],
  visits: Weighting,
  { tau, inference }: Options,
  { runtime, warn }: Context,
): (Assessed & { objective: number; uncensoredFits: number })[] {
  return withSearches(outcomes, visits.weights, tau, runtime, (search, k) => {
    const vertex = vertices[k];
    const identified = search.isIdentified(vertex.coefficients);
    const wanted = identified && inference.endsWith('sandwich');
    const solved = { tau: tau[k], search, estimate: vertex };
    const found = wanted ? influence(outcomes, solved, visits, inference !== 'sandwich', runtime) : undefined;
    if (!identified)
      warn(
        'not-identified',
        `At tau = ${tau[k]} the rows fitted between the limits do not determine the coefficients. Choose a level further from the limits.`,
      );
    if (wanted && !found)
      warn(
        'singular',
        `At tau = ${tau[k]} the sandwich is singular, through ties or few uncensored rows, so the bootstrap is used.`,
      );
    const uncensoredFits = sum(search.informative(vertex.coefficients));
    return { vertex, identified, influence: found, objective: vertex.objective + search.fixedLoss, uncensoredFits };
  });
}

/** The estimates under each visit model, if there are several. */
function sensitivityRows(
  fits: readonly Vertex[][],
  levels: readonly Assessed[],
  tau: readonly number[],
  { back, design, formulas }: Prepared,
): object[] {
  return (fits.length > 1 ? fits : []).flatMap((found, m) =>
    found.flatMap(({ coefficients }, k) =>
      Array.from(multiply(back, coefficients), (estimate, j) => ({
        model: formulas[m],
        tau: tau[k],
        term: design.names[j],
        estimate: levels[k].identified ? estimate : null,
      })),
    ),
  );
}

function weightTable(data: Frame, options: Options, context: Context): Frame {
  const { rows, models, outcomes } = prepare(data, options, context);
  const weights = (models[0] ? weighVisits(models[0], outcomes.weights, options.trim) : outcomes).weights;
  return Frame.from(Array.from(sortOrder(rows), (i) => ({ row: rows[i] + 1, weight: weights[i] })));
}

const weighted = { method: ['weighted'] };

export const visitsModel = defineModel({
  name: 'visit-weighted',
  description: 'Marginal quantiles of an outcome with detection limits, when visits depend on earlier outcomes.',
  capabilities: ['quantiles'],
  options: schemas,
  mainOptions: ['followUp', 'leftCensoring', 'visitFormula'],
  conditions: {
    followUp: weighted,
    visitFormula: weighted,
    periods: weighted,
    visitModel: weighted,
    trim: weighted,
    starts: [{ leftCensoring: true }, { rightCensoring: true }],
    // A singular sandwich falls back on the bootstrap.
    replicates: { inference: ['corrected-sandwich', 'sandwich', 'bootstrap'] },
    test: { inference: ['corrected-sandwich', 'sandwich', 'bootstrap'] },
  },
  formerNames: { warnings: { 'failed-replicates': 'lost-draws', 'no-estimate': 'not-estimable' } },

  async fit(data, options, context) {
    const { tau } = options;
    const prepared = prepare(data, options, context);
    const { design, outcomes, back, models, formulas } = prepared;
    const weightings = models.map((model) => weigh(model, outcomes.weights, options));
    const naive = await fitLevels(prepared, outcomes.weights, options, context);
    const fits: Vertex[][] = [];
    for (const { weights } of weightings) fits.push(await fitLevels(prepared, weights, options, context));

    const [visits = { weights: outcomes.weights, centred: back, places: new Int32Array(), rows: [] }] = weightings;
    const { weights } = visits;

    const levels = assess(prepared, fits[0] ?? naive, visits, options, context);
    const uncertainty = await visitUncertainty(prepared, levels, options, context);
    const onDesign = levels.map(({ vertex, identified }, k) => ({
      estimates: identified ? multiply(back, vertex.coefficients) : null,
      baseline: multiply(back, naive[k].coefficients),
    }));
    const report = reportLevels(design.schema, onDesign, { baseline: 'naive', uncertainty }, options);
    const tables = tablesOf({
      visitModel: weightings.flatMap(({ rows }, m) => rows.map((row) => ({ model: formulas[m], ...row }))),
      sensitivity: sensitivityRows(fits, levels, tau, prepared),
      levelCovariance: acrossLevels(levels, tau, prepared),
    });
    const [smallestWeight, largestWeight] = extent(weights);
    return {
      ...report,
      tables: { ...tables, ...report.tables },
      statistics: levels.map(({ objective, identified, uncensoredFits }, k) => ({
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
  predictor: ({ schema, tau, estimates }) => ({ schema, tau, coefficients: estimates }),
  recoverUncertainty,

  views: (fit, data, context): Views => ({
    charts: { coefficients: () => coefficientChart(fit.coefficients, { baseline: 'naive' }) },
    rowTables: data ? { weights: () => weightTable(data, fit.options as Options, context) } : {},
  }),
});
