import type { Problem, Runtime, Solution, SolverSettings } from '@tauline/core';
import { multiply, takeRows, gather } from '@tauline/numeric';
import fc from 'fast-check';
import { arbitrary, type ProblemTraits } from './arbitraries';
import { certificateFaults } from './certificate';
import { applyExemptions, ensure, ensureRefused, fingerprint, type Checks, type SuiteSettings } from './check';

export interface SolverCase extends Omit<SuiteSettings, 'executors'> {
  readonly settings?: SolverSettings;
  /** Generated problems for each check (40). */
  readonly runs?: number;
  /** Relative (1e-9). */
  readonly tolerance?: number;
}

/** The median of 1, 2 and 9. */
const line = { x: { rows: 3, cols: 1, data: Float64Array.of(1, 1, 1) }, y: Float64Array.of(1, 2, 9), tau: 0.5 };

function bound(sign: number, value: number): Problem['equalities'] {
  return { a: { rows: 1, cols: 1, data: Float64Array.of(sign) }, b: Float64Array.of(value) };
}

/** Problems without a solution must be reported as such. */
function statusChecks(solve: (problem: Problem) => Promise<Solution>, supports: readonly string[]): Checks {
  const checks: Checks = {};
  if (supports.includes('linear')) {
    checks['unbounded problems'] = async () =>
      ensure(
        (await solve({ ...line, linear: Float64Array.of(2) })).status === 'unbounded',
        'Not reported as unbounded.',
      );
  }
  if (supports.includes('constraints')) {
    checks['infeasible problems'] = async () =>
      ensure(
        (await solve({ ...line, equalities: bound(1, 5), inequalities: bound(-1, -4) })).status === 'infeasible',
        'Not reported as infeasible.',
      );
  }
  return checks;
}

/** The checks for a solver, chosen by what it says it supports. */
export function solverChecks(
  { untyped: runtime }: { readonly untyped: Runtime },
  name: string,
  suite: SolverCase = {},
): Checks {
  const { runs = 40, tolerance = 1e-9 } = suite;
  const options = { ...suite.settings, solver: name };
  const supports = runtime.solvers.find((solver) => solver.name === name)?.supports ?? [];
  const all: ProblemTraits = { ties: true, ...Object.fromEntries(supports.map((feature) => [feature, true])) };
  const solve = async (problem: Problem): Promise<Solution> => (await runtime.solve(problem, options))[0];
  const forAll = (traits: ProblemTraits, check: (problem: Problem) => Promise<void>) => () =>
    fc.assert(fc.asyncProperty(arbitrary.problem(traits), check), { numRuns: runs, seed: 1 });
  const certify = (problem: Problem, solution: Solution): void => {
    const faults = certificateFaults(problem, solution, tolerance);
    ensure(faults.length === 0, `The certificate fails: ${faults.join('; ')}.`);
  };
  const sameObjective = async (a: Problem, b: Problem, factor = 1): Promise<void> => {
    const first = (await solve(a)).objective;
    const second = (await solve(b)).objective / factor;
    ensure(
      Math.abs(first - second) <= tolerance * (1 + Math.abs(first)),
      `The objectives ${first} and ${second} differ.`,
    );
  };
  const checks: Checks = {
    'optimality certificate': forAll(all, async (problem) => certify(problem, await solve(problem))),
    'ill-conditioned columns': forAll({ illConditioned: true }, async (problem) =>
      certify(problem, await solve(problem)),
    ),
    'quantile counts': forAll({ ties: true }, async (problem) => {
      const fitted = multiply(problem.x, (await solve(problem)).coefficients);
      const count = (margin: number): number => fitted.filter((value, i) => problem.y[i] - value < margin).length;
      const share = Number(problem.tau) * fitted.length;
      ensure(
        count(-1e-8) <= share + 1e-9 && share <= count(1e-8) + 1e-9,
        `${count(-1e-8)} rows lie under the fit, where n·τ is ${share}.`,
      );
    }),
    equivariance: forAll({ ties: true }, async (problem) => {
      const { x, y } = problem;
      for (const factor of [1e-8, 1e8])
        await sameObjective(problem, { ...problem, y: y.map((value) => value * factor) }, factor);
      await sameObjective(problem, { x, y: y.map((value) => -value), tau: 1 - Number(problem.tau) });
      await sameObjective(problem, {
        ...problem,
        y: multiply(x, new Float64Array(x.cols).fill(3)).map((value, i) => value + y[i]),
      });
    }),
    'row order': forAll({ ties: true }, async (problem) => {
      const backwards = Array.from(problem.y.keys()).reverse();
      await sameObjective(problem, { ...problem, x: takeRows(problem.x, backwards), y: gather(problem.y, backwards) });
    }),
    'warm starts': forAll({ ...all, rowTau: false, linear: false }, async (problem) => {
      const session = runtime.openSolver(problem, options);
      try {
        for (const [k, tau] of [0.3, 0.35, 0.9, 0.1].entries()) {
          const step = { ...problem, tau, y: k === 2 ? problem.y.toReversed() : problem.y };
          certify(step, session.solve(step));
        }
      } finally {
        session.close();
      }
      certify(problem, await solve({ ...problem, start: await solve({ ...problem, tau: 0.6 }) }));
    }),
    'inputs unchanged': forAll(all, async (problem) => {
      const before = fingerprint(problem);
      await solve(problem);
      ensure(fingerprint(problem) === before, 'The solver changed its input.');
    }),
    'clear refusals': () =>
      ensureRefused(
        () => solve({ ...line, x: { ...line.x, data: Float64Array.of(1, NaN, 1) } }),
        'NaN',
        'A design with NaN',
      ),
  };
  if (supports.includes('weights')) {
    checks['weights as repeated rows'] = forAll({ ties: true }, async (problem) => {
      const weights = problem.y.map((_, i) => (i + 1) % 3);
      const rows = [...weights].flatMap((weight, i) => new Array<number>(weight).fill(i));
      await sameObjective(
        { ...problem, weights },
        { ...problem, x: takeRows(problem.x, rows), y: gather(problem.y, rows) },
      );
    });
  }
  return applyExemptions({ ...checks, ...statusChecks(solve, supports) }, suite.exempt);
}
