import {
  coefficientRows,
  defineModel,
  type Frame,
  suggest,
  TaulineError,
  type Coefficient,
  type FitResult,
  type Runtime,
  type RunContext,
  type Statistics,
  type Warn,
} from '@tauline/core';
import { orNull, refuseOptions } from '@tauline/core/internal';
import { findFamily, severityFamilies, STANDARD_FAMILIES, type SeverityFamily } from '@tauline/distributions';
import type { CentredSeverity } from '@tauline/distributions/internal';
import { likelihoodConditions, likelihoodFormerNames } from '@tauline/likelihood/internal';
import { Random } from '@tauline/numeric';
import { edfStatistics, type Edf } from '@tauline/survival/internal';
import { severityCharts, type Curve } from './charts';
import { drawLosses, empiricalDistribution } from './edf';
import { empiricalQuantiles } from './empirical';
import { fitFamily, type FamilyFit } from './fit-family';
import { givenModel, isGiven } from './given';
import { conditionalMass, representative } from './goodness';
import { readLosses, type Losses } from './losses';
import { scoringOptions, severityOptions, type SeverityOptions } from './options';
import { rowLaws, score } from './score';
import { begin, isRegression } from './starts';
import { recoverUncertainty, selectedParameters, withoutSelectedCovariance, type State } from './state';
import { bestTable, centreTable, familyTables, historyTable, summaryTables } from './tables';

/** A family at its limit is another family with spare parameters, so it loses a tie by this much. */
const LIMIT_PENALTY = 1e-3;
/** About what a row costs one family. */
const SECONDS_A_ROW = 1e-5;

const CHARTS = ['cdf', 'density', 'pp', 'qq', 'regions'] as const;

function chooseFamilies(
  runtime: Runtime,
  { family, start, fixed }: SeverityOptions,
  regressors: readonly string[],
): SeverityFamily[] {
  const lists = new Map([
    ['standard', STANDARD_FAMILIES],
    ['all', severityFamilies(runtime)],
    ['none', []],
  ]);
  const families = [...new Set(family.flatMap((name) => lists.get(name) ?? findFamily(runtime, name)))];
  const names = [
    ...new Set([...families.flatMap(({ parameters }) => parameters.map(({ name }) => name)), ...regressors]),
  ];
  const unknown = Object.keys({ ...start, ...fixed }).find((name) => !names.includes(name));
  if (unknown) refuseOptions(`There is no parameter "${unknown}" to start or fix. ${suggest(unknown, names)}`);
  return families;
}

function curveOf(
  family: SeverityFamily,
  fitted: Pick<CentredSeverity, 'estimates' | 'centres'>,
  losses: Losses,
  edf: Edf,
  options: SeverityOptions,
  seed: number,
): Curve {
  const { parameters, shifts } = rowLaws(family, fitted, losses.design);
  const scales = representative(shifts, losses.mass, options, new Random(seed));
  return { name: family.name, mass: conditionalMass(family, parameters, scales, edf.range) };
}

function statisticsOf(
  fit: FamilyFit,
  losses: Losses,
  { edf, edfRows }: { edf?: Edf; edfRows: number },
  options: SeverityOptions,
  context: RunContext,
): Statistics {
  const { family, estimates, logLikelihood, objective, limit, result } = fit;
  const n = losses.count;
  const p = estimates.length;
  const deviance = -2 * logLikelihood;
  const { exactTies = options.conventions !== 'sas' } = options.edfSettings;
  const curve = edf && curveOf(family, fit, losses, edf, options, context.settings.seed);
  const distances = edf && curve && edfStatistics(edf, curve.mass, edfRows, exactTies);
  const figures = {
    objective,
    logLikelihood,
    minusTwoLogLikelihood: deviance,
    aic: deviance + 2 * p,
    aicc: n > p + 1 ? deviance + (2 * n * p) / (n - p - 1) : NaN,
    bic: deviance + p * Math.log(n),
    ...distances,
  };
  const known = Object.entries(figures).filter(([, value]) => value !== undefined);
  for (const [name] of known.filter(([, value]) => !Number.isFinite(value))) {
    context.warn(
      'no-statistic',
      `${family.name} has no ${name}: ${name === 'aicc' ? 'there are too few rows' : 'it gives an observed loss no probability on one side'}.`,
    );
  }
  const convergence = result.maximum.converged ? 'converged' : 'not converged';
  return {
    family: family.name,
    ...Object.fromEntries(known.map(([name, value]) => [name, Number.isFinite(value) ? value : null])),
    status: limit ? `tends to ${limit}` : convergence,
    iterations: fit.iterations,
  };
}

function coefficientsOf({ family, result }: FamilyFit, { design }: Losses): Coefficient[] {
  const k = family.parameters.length;
  const slopes = coefficientRows(design.schema, undefined, (j) => result.coefficients[k + j - 1]).slice(1);
  return [...result.coefficients.slice(0, k), ...slopes].map((row) => ({ family: family.name, ...row }));
}

/** The fit of each family that has one. The others are warned of, unless all fail. */
async function fitFamilies(
  families: readonly SeverityFamily[],
  losses: Losses,
  { drawn, ...forObjective }: { edf?: Edf; data: Frame; drawn?: Int32Array },
  options: SeverityOptions,
  context: RunContext,
): Promise<FamilyFit[]> {
  const shared = {
    ...forObjective,
    beginning: begin(losses, drawn),
    centres: context.held as readonly number[] | undefined,
  };
  const fits: FamilyFit[] = [];
  const failures: TaulineError[] = [];
  for (const family of families) {
    const warn: Warn = (code, message) => context.warn(code, `${family.name}: ${message}`);
    try {
      fits.push(await fitFamily(family, losses, shared, options, { ...context, warn }));
    } catch (error) {
      if (!(error instanceof TaulineError) || error.code === 'aborted') throw error;
      failures.push(new TaulineError(error.code, `No ${family.name} fit: ${error.message}`, { kind: error.kind }));
    }
    context.progress('families', fits.length + failures.length, families.length);
  }
  if (fits.length === 0 && failures.length > 0) throw failures[0];
  failures.forEach(({ message }) => context.warn('family-failed', message));
  if (fits.some(({ centres }) => centres))
    context.warn(
      'distant-regressor',
      'The scale where every regressor is 0 is too extreme to compute with, so it is reported at the values in the table "centres". A log scale, such as mu, is reported at 0.',
    );
  return fits;
}

/** The empirical distribution alone, with its quantiles. */
function withoutFamily(
  losses: Losses,
  edf: Edf | undefined,
  { tau, history }: SeverityOptions,
  warn: Warn,
): Omit<FitResult<State>, 'rowsDropped'> {
  if (edf && isRegression(losses))
    warn('unused-option', 'The empirical distribution takes no regressors. For that of each group, use "by".');
  if (history) warn('unused-option', 'The option "history" has no effect here: it needs a family.');
  const empirical = edf && { kind: edf.kind, x: edf.x, cdf: edf.cdf };
  const quantiles = empirical ? empiricalQuantiles(empirical, tau, warn) : [];
  return {
    coefficients: [],
    statistics: quantiles.map((quantile, k) => ({ tau: tau[k], quantile: orNull(quantile) })),
    tables: summaryTables(losses, [], edf),
    rowsUsed: losses.design.rowsUsed,
    state: { schema: losses.design.schema, tau, severities: [], empirical },
  };
}

export const severityModel = defineModel({
  name: 'severity',
  description: 'Parametric distributions of loss sizes, with censoring, truncation and scale regression.',
  capabilities: ['quantiles', 'scale-equivariant', 'design-equivariant', 'any-level'],
  options: severityOptions,
  predictOptions: scoringOptions,
  mainOptions: ['family', 'leftTruncation', 'rightCensoring', 'criterion'],
  conditions: {
    covariance: likelihoodConditions.covariance,
    testMethod: likelihoodConditions.testMethod,
    divisor: likelihoodConditions.covariance,
    observability: { leftTruncation: true },
    components: { representative: ['quantile', 'random'] },
  },
  formerNames: likelihoodFormerNames,

  async fit(data, options, context) {
    if (isGiven(options)) return givenModel(data, options, context);
    const losses = readLosses(data, options, context);
    const families = chooseFamilies(context.runtime, options, losses.design.names.slice(1));
    const custom = options.objective !== 'likelihood';
    const criterion = options.criterion ?? (custom ? 'objective' : 'minusTwoLogLikelihood');
    if (options.edf === 'none' && (custom || ['ks', 'ad', 'cvm'].includes(criterion)))
      refuseOptions('This objective or criterion needs an "edf".');
    if (custom && options.inference !== 'none')
      context.warn(
        'no-inference',
        'A custom objective gives no standard errors. Use the bootstrap of @tauline/resample.',
      );
    context.expectSeconds(SECONDS_A_ROW * families.length * losses.lower.length, 'Name fewer families in "family".');
    const drawn = drawLosses(losses, options, context.settings.seed);
    const edf = options.edf === 'none' ? undefined : empiricalDistribution(drawn, options, context.warn);
    const rowsDropped = data.rowCount - losses.design.rowsUsed;
    if (families.length === 0) return { ...withoutFamily(losses, edf, options, context.warn), rowsDropped };
    const forObjective = { edf, drawn: drawn.rows, data: custom ? data.take(losses.design.rows) : data };
    const fits = await fitFamilies(families, losses, forObjective, options, context);

    const statistics = fits.map((fit) => statisticsOf(fit, losses, { edf, edfRows: drawn.count }, options, context));
    const rank = statistics.map((row, k) => Number(row[criterion] ?? Infinity) + (fits[k].limit ? LIMIT_PENALTY : 0));
    const order = [...fits.keys()].sort((a, b) => rank[a] - rank[b] || 0);
    const ranked = order.map((k) => fits[k]);
    const severities = ranked.map(({ family, estimates, centres, result }) => ({
      family: family.name,
      estimates,
      centres,
      covariance: result.covariance,
    }));
    const state: State = withoutSelectedCovariance({ schema: losses.design.schema, tau: options.tau, severities });
    const coefficients = ranked.flatMap((fit) => coefficientsOf(fit, losses));
    const uncertainty = ranked[0].result.uncertainty;
    return {
      coefficients,
      uncertainty: uncertainty && { ...uncertainty, parameters: selectedParameters({ state, coefficients }) },
      statistics: order.map((k, place) => ({ ...statistics[k], selected: place === 0 })),
      tables: {
        ...(fits.length > 1 && { best: bestTable(statistics) }),
        ...familyTables(fits),
        ...centreTable(losses, fits),
        ...(options.summary && summaryTables(losses, fits, edf)),
        ...(options.history && { history: historyTable(fits) }),
      },
      rowsUsed: losses.design.rowsUsed,
      rowsDropped,
      state,
    };
  },

  predict: score,
  hold: ({ state }) => state.severities.find(({ centres }) => centres)?.centres,
  migrations: [withoutSelectedCovariance],
  recoverUncertainty,

  views(fit, data, context) {
    const options = { edfSettings: {}, ...fit.options } as SeverityOptions;
    if (!data || isGiven(options)) return {};
    const charts = (): ReturnType<typeof severityCharts> => {
      const losses = readLosses(data, options, context);
      const method = options.edf === 'none' ? 'no-turnbull' : options.edf;
      const edf = empiricalDistribution(
        drawLosses(losses, options, fit.seed),
        { ...options, edf: method },
        context.warn,
      );
      const curves = fit.state.severities
        .slice(0, 6)
        .map((fitted) => curveOf(findFamily(context.runtime, fitted.family), fitted, losses, edf, options, fit.seed));
      return severityCharts(edf, curves, fit.state.schema.response ?? 'loss', options.level);
    };
    return { charts: Object.fromEntries(CHARTS.map((name) => [name, () => charts()[name]()])) };
  },
});
