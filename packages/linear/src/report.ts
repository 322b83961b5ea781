import { Frame, type Solution } from '@tauline/core';
import type { Estimates } from '@tauline/core/internal';
import { gram, mean, transpose, type DenseMatrix } from '@tauline/numeric';
import { correlationOf } from '@tauline/numeric/internal';
import type { QuantileProcess } from '@tauline/solvers';
import type { Criteria } from './criteria';
import type { LinearOptions } from './options';
import type { Regression } from './regression';
import type { LinearState } from './state';
import { levelsTable, parametersTable, processTable, squareTable, summaryTable, termTable } from './tables';
import type { Diagnostics } from './views/diagnostics';

export interface Report {
  readonly regression: Regression;
  readonly state: LinearState;
  readonly estimates?: Estimates;
  readonly solutions: readonly Solution[];
  readonly process?: QuantileProcess;
  readonly criteria: readonly Criteria[];
  readonly inference: string;
  readonly seconds: Readonly<Record<string, number>>;
}

/** The tables that the options ask for. */
export function requestedTables(
  report: Report,
  options: LinearOptions,
  diagnostics: Diagnostics,
): Record<string, Frame> {
  const { regression, state, estimates, solutions, criteria, inference, seconds } = report;
  const { design, rows, cols } = regression;
  const { schema, names } = design;
  const { tau, coefficients } = state;
  const objective = solutions.map((solution) => solution.objective);
  const squares = (change: (covariance: DenseMatrix) => DenseMatrix): Frame =>
    Frame.concat(
      tau.flatMap((level, k) => {
        const root = estimates?.root(k);
        return root ? [squareTable(level, names, change(gram(transpose(root))))] : [];
      }),
    );
  const { formula, weights = null, solver, conventions } = options;
  const makers: Record<NonNullable<LinearOptions['show']>[number], () => Frame> = {
    model: () =>
      Frame.from([
        {
          formula,
          weights,
          rowsRead: rows + design.rowsDropped,
          rowsUsed: rows,
          rank: cols,
          solver,
          inference,
          conventions,
        },
      ]),
    levels: () => levelsTable(schema),
    parameters: () => parametersTable(schema),
    summary: () => summaryTable(design),
    criteria: () => Frame.from(criteria.map((row, k) => ({ tau: tau[k], ...row }))),
    covariance: () => squares((covariance) => covariance),
    correlation: () => squares(correlationOf),
    estimates: () => {
      const algorithm = solutions.map(({ algorithms }) => algorithms.join(', '));
      const leading = {
        formula: tau.map(() => formula),
        algorithm,
        status: solutions.map(({ status }) => status),
        tau,
        objective,
      };
      return termTable(leading, names, (j) => coefficients.map((b) => b[j]));
    },
    diagnostics: () => diagnostics.summary(),
    timing: () => Frame.from({ stage: Object.keys(seconds), seconds: Object.values(seconds) }),
  };
  const tables: Record<string, Frame> = Object.fromEntries((options.show ?? []).map((name) => [name, makers[name]()]));
  if (options.history)
    tables.history = Frame.from(
      solutions.flatMap(({ history = [] }, k) => history.map((row) => ({ tau: tau[k], ...row }))),
    );
  if (report.process) tables.process = processTable(regression, report.process, conventions);
  if (tau !== options.tau)
    tables.gridAverage = termTable({ objective: [mean(objective)] }, names, (j) => [
      mean(coefficients.map((b) => b[j])),
    ]);
  return tables;
}
