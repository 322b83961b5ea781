import { defineModel, described, Frame, oneOrMany, option, type Chart, type Coefficient } from '@tauline/core';
import type { Context, Fit, Mark, OptionValues, RunContext, Statistics } from '@tauline/core';
import { choice, NO_SUMMARY, optional } from '@tauline/core/internal';
import { column, kendall, Random, range, type DenseMatrix } from '@tauline/numeric';
import { interpolate, mapColumns, rowLengths } from '@tauline/numeric/internal';
import { normalCdf, waldAt, type WaldSummary } from '@tauline/numeric/special';
import * as v from 'valibot';
import { pairsOf } from '../correlation';
import { covarianceRoot, maximisePseudo, type Maximum } from './estimate';
import { FAMILIES, familyNamed, type FamilyName } from './families';
import { marginsOf, readVariables, withoutIntercept, type Variables } from './margins';
import { fittedCopula, type CopulaState } from './state';

/** About what one family costs for each row: for each variable, and for each cube of their number. */
const ROW_SECONDS = { variable: 2e-6, cube: 2e-7 };
const CHART = { points: 2000, variables: 3 };

const fitOptions = {
  formula: described(option.formula, 'The variables, such as "~ motor + storm".', 'formula'),
  family: optional(oneOrMany<FamilyName, FamilyName>(v.picklist(FAMILIES)), [...FAMILIES]).help('The copulas to fit.'),
  criterion: choice(['aic', 'bic'], 'aic').help('What selects the family.'),
  inference: choice(['sandwich', 'none'], 'sandwich').help('How standard errors and intervals are found.'),
  level: option.level,
};

interface FamilyFit extends Maximum {
  readonly family: FamilyName;
  readonly terms: readonly string[];
  readonly root?: DenseMatrix;
  readonly aic: number;
  readonly bic: number;
}

async function fitFamily(
  name: FamilyName,
  { names, correlations, z }: Variables,
  withErrors: boolean,
  context: RunContext,
): Promise<FamilyFit> {
  const family = familyNamed(name);
  const parameters = family.parameters(names, correlations);
  const maximum = await maximisePseudo(family, parameters, z, context);
  const { theta, converged, isOnBound, logLikelihood } = maximum;
  if (!converged)
    context.warn('not-converged', `The search for the ${name} copula did not converge. Prefer another family.`);
  const root = withErrors && converged && !isOnBound ? await covarianceRoot(family, theta, z, context) : undefined;
  if (isOnBound)
    context.warn(
      'on-boundary',
      `The ${name} copula ends on a bound, with ${parameters[theta.length - 1].name} = ${Number(theta[theta.length - 1].toPrecision(4))}, and has no standard errors. Prefer another family.`,
    );
  const aic = 2 * theta.length - 2 * logLikelihood;
  const bic = theta.length * Math.log(z.rows) - 2 * logLikelihood;
  return { ...maximum, family: name, terms: parameters.map((parameter) => parameter.name), root, aic, bic };
}

/** An estimate of the degrees of freedom is skewed to the right, so a limit e + d becomes e·exp(d/e). */
function withLogLimits(estimate: number, summary: WaldSummary): WaldSummary {
  const [lower, upper] = [summary.lower, summary.upper].map((limit) =>
    limit === null ? null : estimate * Math.exp(limit / estimate - 1),
  );
  return { ...summary, lower, upper };
}

function coefficientsOf(
  { family, terms, theta, root }: FamilyFit,
  options: OptionValues<typeof fitOptions>,
): Coefficient[] {
  const errors = root && rowLengths(root);
  return terms.map((term, j) => {
    const wald = errors ? waldAt(options.level)(theta[j], errors[j]) : NO_SUMMARY;
    const summary = term === 'df' ? withLogLimits(theta[j], wald) : wald;
    return { family, term, estimate: theta[j], ...(options.inference !== 'none' && summary) };
  });
}

function statisticsOf({ family, logLikelihood, aic, bic, converged }: FamilyFit, place: number): Statistics {
  return { family, logLikelihood, aic, bic, converged, selected: place === 0 };
}

/** For each pair, the sample's Kendall's tau beside what the selected copula implies. */
function dependenceTable(state: CopulaState, x: DenseMatrix): Frame {
  const copula = fittedCopula(state);
  const rows = pairsOf(x.cols).map(([i, j]) => {
    const { kendall: copulaKendall, ...tails } = copula.pair(i, j);
    const pair = { first: state.names[i], second: state.names[j] };
    return { ...pair, kendall: kendall(column(x, i), column(x, j)), copulaKendall, ...tails };
  });
  return Frame.from(rows);
}

/** The first pairs of variables: the data's ranks, and as many draws from the selected copula. */
function ranksChart(
  { state, options, rowsUsed, seed }: Fit<CopulaState>,
  data: Frame | undefined,
  context: Context,
): Chart {
  const { names, family } = state;
  const count = Math.min(rowsUsed, CHART.points);
  const copula = fittedCopula(state);
  const random = new Random(seed);
  const draws = range(count).map(() => new Float64Array(names.length));
  for (const row of draws) copula.draw(row, random);
  const z = data && readVariables(data, String(options.formula), context).z;
  const shown = range(count).map((k) => Math.floor((k * (z?.rows ?? 0)) / count));
  const panels = (source: string, levelsOf: (variable: number) => number[]): Mark[] =>
    pairsOf(Math.min(names.length, CHART.variables)).map(([i, j]) => ({
      type: 'points',
      panel: `${names[i]} and ${names[j]}: ${source}`,
      x: levelsOf(i),
      y: levelsOf(j),
    }));
  const observed = z ? panels('data', (j) => shown.map((i) => normalCdf(column(z, j)[i]))) : [];
  const marks = [...observed, ...panels(`${family} copula`, (j) => draws.map((row) => row[j]))];
  const x = { label: 'Level of the first', domain: [0, 1] as const };
  const y = { ...x, label: 'Level of the second' };
  return { title: 'Ranks, and draws from the fitted copula', x, y, marks, shared: 'both' };
}

export const copulaModel = defineModel({
  name: 'copula',
  description: 'Fits normal, t, Clayton, Gumbel and Frank copulas to the ranks of some variables, and selects one.',
  capabilities: [],
  options: fitOptions,
  mainOptions: ['family', 'criterion'],
  conditions: { level: { inference: ['sandwich'] } },

  async fit(data, options, context) {
    const variables = readVariables(data, options.formula, context);
    const { design, names } = variables;
    const { schema, rowsUsed, rowsDropped } = design;
    const families = [...new Set(options.family)];
    const perRow = ROW_SECONDS.variable * names.length + ROW_SECONDS.cube * names.length ** 3;
    context.expectSeconds(families.length * rowsUsed * perRow, 'Name fewer families, or set "inference" to "none".');
    const fits: FamilyFit[] = [];
    for (const family of families) {
      fits.push(await fitFamily(family, variables, options.inference !== 'none', context));
      context.progress('families', fits.length, families.length);
    }
    fits.sort((a, b) => a[options.criterion] - b[options.criterion]);
    const [{ family, terms, theta: estimates, root }] = fits;
    const state: CopulaState = { schema, names, margins: marginsOf(variables), family, estimates };
    return {
      coefficients: fits.flatMap((fit) => coefficientsOf(fit, options)),
      statistics: fits.map(statisticsOf),
      rowsUsed,
      rowsDropped,
      tables: { dependence: dependenceTable(state, variables.x) },
      state,
      uncertainty: root && { method: 'sandwich', roots: [root], parameters: [{ terms, estimates }] },
    };
  },

  predict({ schema, margins, family, estimates }, data, _options, context) {
    const { x, rows } = context.code(data, schema);
    const z = mapColumns(withoutIntercept(x, schema.intercept), (own, j) => {
      const { values, scores } = margins[j];
      if (own.some((value) => value < values[0] || value > values[values.length - 1]))
        context.warn('extrapolation', 'Values beyond those of the fit are given the rank of the nearest one.');
      return interpolate(values, scores, own);
    });
    return { rows, columns: { logDensity: familyNamed(family).logDensities(estimates, z) } };
  },
  withEstimates: (state, [{ estimates }]) => ({ ...state, estimates }),
  views: (fit, data, context) => ({ charts: { ranks: () => ranksChart(fit, data, context) } }),
});
