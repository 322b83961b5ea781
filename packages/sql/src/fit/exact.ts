// The fit of the model "linear" to one set of rows that stay in the database.
import { coefficientRows, listSome, type Coefficient, type Fit, type RunContext } from '@tauline/core';
import type { Uncertainty, Warning } from '@tauline/core';
import { adoptUncertainty, blankCoefficients, checkSupport, columnTypeOf, Estimates } from '@tauline/core/internal';
import { HEAVY_TIES, rowsEnough, saveFit, scantSupport, type Census, type Support } from '@tauline/core/internal';
import { apply, total, when, type Tree } from '@tauline/export/internal';
import { multiply } from '@tauline/numeric';
import { bandOfSample, solveTogether } from '@tauline/solvers/internal';
import type { Session } from '../engines/session';
import { prepare, type LinearOptions, type Regression } from './prepare';
import { productTerms, sandwich, uncentring } from './sandwich';
import { SqlScans } from './scans';

/** 1 in the rows that some coefficients rest on. */
function supportTerm({ design, columns }: Regression, { terms }: Support): Tree {
  const [first, ...others] = terms.map((term) => columns[design.names.indexOf(term)].value);
  return when(apply('<>', first, total(others)), 1, 0);
}

function censusOf({ rows, x }: Regression, scans: SqlScans, supports: readonly Support[]): Census {
  return {
    unit: 'row',
    rows,
    cols: x.length,
    clusters: 0,
    isTied: ({ tau }) =>
      (scans.onPlane.get(tau) ?? 0) - x.length > Math.max(2, HEAVY_TIES * Math.sqrt(rows * tau * (1 - tau))),
    scant: (enough) => supports.filter((support) => support.rows < enough.rows),
  };
}

function withInference(
  estimates: readonly Coefficient[],
  given: Uncertainty,
  census: Census,
  { level }: LinearOptions,
  { warn }: RunContext,
): { coefficients: Coefficient[]; uncertainty: Uncertainty } {
  const { coefficients, uncertainty } = adoptUncertainty('linear', new Estimates(estimates, given), level, warn);
  const unsupported = checkSupport(census, { coefficients: estimates, uncertainty }, warn);
  return {
    coefficients: blankCoefficients(coefficients, unsupported, warn),
    uncertainty: unsupported ? { ...uncertainty, unsupported } : uncertainty,
  };
}

/** @param warnings where the context's warnings gather */
export async function fitExactly(
  session: Session,
  scope: Tree,
  options: LinearOptions,
  { context, warnings }: { context: RunContext; warnings: readonly Warning[] },
): Promise<Fit> {
  const { runtime, settings } = context;
  const { tau } = options;
  const before = { scans: session.scans, rowsFetched: session.rowsFetched };
  const regression = await prepare(session, scope, options, context);
  const { design, sample, rows } = regression;
  const infers = options.inference !== 'none';
  // What is scant in the sample may be so in the table, and is counted there.
  const doubtful = infers
    ? scantSupport(design, { rows: rowsEnough(tau.map((each) => ({ tau: each }))), clusters: 0 })
    : [];
  const alongside = [...doubtful.map((each) => supportTerm(regression, each)), ...productTerms(regression)];
  const scans = new SqlScans(regression, infers ? alongside : []);
  const bands = tau.map((level) => bandOfSample(sample, rows, level, runtime));
  const solutions = await solveTogether(scans, bands, context);
  const tied = tau.filter((_, k) => solutions[k].status === 'not-unique');
  if (tied.length > 0)
    context.warn('not-unique', `At tau = ${listSome(tied)} other coefficients may fit equally well.`);

  const centred = solutions.map(({ coefficients }) => coefficients);
  const planes = centred.map((beta) => multiply(uncentring(regression), beta));
  const estimates = tau.flatMap((level, k) =>
    coefficientRows(design.schema, level, (j) => ({ estimate: planes[k][j] })),
  );
  const entries = scans.totals.slice(doubtful.length);
  const uncertainty = infers && (await sandwich({ regression, scans, entries }, centred, options, context.warn));
  const supports = doubtful.map((each, k) => ({ ...each, rows: scans.totals[k] }));
  const inferred =
    uncertainty && withInference(estimates, uncertainty, censusOf(regression, scans, supports), options, context);
  const statistics = solutions.map(({ objective, status }, k) => ({
    tau: tau[k],
    objective,
    inference: infers ? 'kernel' : 'none',
    status,
    scans: session.scans - before.scans,
    rowsFetched: session.rowsFetched - before.rowsFetched,
  }));
  const parts = {
    ...(inferred || { coefficients: estimates }),
    statistics,
    rowsUsed: rows,
    rowsDropped: regression.dropped,
    state: { schema: design.schema, tau, coefficients: planes },
    options: { ...options },
    seed: settings.seed,
    warnings,
    columnTypes: design.data.names.map((name) => columnTypeOf(name, design.data.column(name))),
  };
  return runtime.load(saveFit(runtime.model('linear'), parts));
}
