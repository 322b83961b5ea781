import { allFinite, isSparse, type Matrix } from '@tauline/numeric';
import { isBorrowed, tally } from '@tauline/numeric/internal';
import { TaulineError } from '../errors';
import { levelProblem } from '../options';
import type { ProblemMatrices, ProblemStep, Solver, SolverFeature, SolverSession, SolverSettings } from '../solver';

function refuse(message: string): never {
  throw new TaulineError('bad-problem', message);
}

function checkVector(
  name: string,
  vector: unknown,
  length: number,
  min = -Number.MAX_VALUE,
  max = Number.MAX_VALUE,
): void {
  if (!(vector instanceof Float64Array)) refuse(`"${name}" must be a Float64Array.`);
  if (vector.length !== length) refuse(`"${name}" has ${vector.length} elements where ${length} are needed.`);
  if (min < 0 && allFinite(vector)) return;
  if (min === 0 && max > 1) {
    const { under, squares } = tally(vector);
    if (under === 0 && Number.isFinite(squares)) return;
  }
  for (let i = 0; i < length; i++) {
    if (vector[i] >= min && vector[i] <= max) continue;
    const finite = min === 0 ? 'finite and not negative' : 'finite';
    refuse(`${name}[${i}] is ${vector[i]}; it must be ${max === 1 ? 'from 0 to 1' : finite}.`);
  }
}

function checkShape(name: string, x: Matrix): void {
  if (typeof x !== 'object' || x === null || ![x.rows, x.cols].every((size) => Number.isInteger(size) && size >= 0)) {
    refuse(`"${name}" must be a matrix: { rows, cols, data }.`);
  }
  if (!isSparse(x)) {
    if (isBorrowed(x) || (x.data instanceof Float64Array && x.data.length === x.rows * x.cols)) return;
    refuse(`"${name}.data" must be a Float64Array of ${x.rows} × ${x.cols} elements, column after column.`);
  }
  const { colStart, rowIndex, values } = x;
  const typed = colStart instanceof Int32Array && rowIndex instanceof Int32Array && values instanceof Float64Array;
  if (
    !typed ||
    colStart.length !== x.cols + 1 ||
    colStart[0] !== 0 ||
    colStart[x.cols] !== values.length ||
    rowIndex.length !== values.length
  ) {
    refuse(
      `"${name}" must have Int32Array colStart (cols + 1 long, from 0 to the entry count) and rowIndex, and Float64Array values.`,
    );
  }
  for (let j = 0; j < x.cols; j++) {
    if (colStart[j + 1] < colStart[j]) refuse(`"${name}.colStart" must not decrease, but does at column ${j}.`);
    for (let k = colStart[j], last = -1; k < colStart[j + 1]; last = rowIndex[k++]) {
      if (!(rowIndex[k] > last && rowIndex[k] < x.rows))
        refuse(`The rows of column ${j} of "${name}" must ascend from 0 to ${x.rows - 1}.`);
    }
  }
}

/** Refuses a matrix that holds NaN or an infinity, naming the entry. */
export function checkFiniteMatrix(x: Matrix, name = 'x'): void {
  const entries = isSparse(x) ? x.values : x.data;
  for (let k = 0; k < entries.length; k++) {
    if (Number.isFinite(entries[k])) continue;
    const [row, col] = isSparse(x)
      ? [x.rowIndex[k], x.colStart.findIndex((start) => start > k) - 1]
      : [k % x.rows, Math.floor(k / x.rows)];
    refuse(`"${name}" holds ${entries[k]} at row index ${row}, column index ${col}; it must be finite.`);
  }
}

function checkStep({ rows, cols }: Matrix, step: ProblemStep): void {
  checkVector('y', step.y, rows);
  if ((step.tau === undefined) === (step.rowTau === undefined)) refuse('Give either "tau" or "rowTau".');
  const problem = step.tau === undefined ? undefined : levelProblem(step.tau);
  if (problem) throw new TaulineError('bad-option', `"tau" ${problem}`);
  if (step.rowTau) checkVector('rowTau', step.rowTau, rows, 0, 1);
  if (step.weights) checkVector('weights', step.weights, rows, 0);
  if (step.weights && !step.weights.some((weight) => weight > 0)) refuse('Every weight is zero.');
  if (step.linear) checkVector('linear', step.linear, cols);
  if (step.start) checkVector('start.coefficients', step.start.coefficients, cols);
}

/** Refuses a problem whose shapes or vectors are wrong, as every session does. */
export function checkProblem(x: Matrix, step: ProblemStep): void {
  checkShape('x', x);
  checkStep(x, step);
}

/** Opens a session that checks its input, and that the solver supports it. */
export function openChecked(solver: Solver, matrices: ProblemMatrices, settings: SolverSettings): SolverSession {
  const need = (feature: SolverFeature, used: unknown): void => {
    if (!used || solver.supports.includes(feature)) return;
    throw new TaulineError(
      'unsupported-problem',
      `The solver "${solver.name}" does not support "${feature}". Use the solver "auto".`,
    );
  };
  const { x } = matrices;
  checkShape('x', x);
  if (x.rows === 0 || x.cols === 0) refuse('"x" needs at least one row and one column.');
  need('sparse', isSparse(x));
  for (const name of ['equalities', 'inequalities'] as const) {
    const constraints = matrices[name];
    if (!constraints) continue;
    need('constraints', true);
    checkShape(`${name}.a`, constraints.a);
    checkFiniteMatrix(constraints.a, `${name}.a`);
    if (constraints.a.cols !== x.cols) refuse(`"${name}.a" has ${constraints.a.cols} columns, but "x" has ${x.cols}.`);
    checkVector(`${name}.b`, constraints.b, constraints.a.rows);
  }
  let session: SolverSession | undefined = solver.open(matrices, settings);
  return {
    solve(step) {
      if (!session) refuse('The solver session is closed.');
      checkStep(x, step);
      for (const feature of ['weights', 'rowTau', 'linear'] as const) need(feature, step[feature]);
      return session.solve(step);
    },
    close() {
      session?.close();
      session = undefined;
    },
  };
}
