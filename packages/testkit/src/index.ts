import type { Runtime } from '@tauline/core';
import { describe, it } from 'vitest';
import type { Checks } from './check';
import { modelChecks, type ModelCase } from './model-checks';
import { simulationChecks, type SimulationCase } from './simulation-checks';
import { solverChecks, type SolverCase } from './solver-checks';

export { arbitrary, sampleData, type ProblemTraits, type SampleData } from './arbitraries';
export { certificateFaults } from './certificate';
export type { Checks, SuiteSettings } from './check';
export { auditCoverage, type CoverageAudit, type CoverageCell } from './coverage';
export { coverageDesigns, type CoverageDesign } from './coverage-designs';
export { study, type Estimate, type Measured, type StudyResult } from './study';
export { modelChecks, simulationChecks, solverChecks, type ModelCase, type SimulationCase, type SolverCase };

type AnyRuntime = { readonly untyped: Runtime };

function register(subject: string, title: string | undefined, checks: Checks): void {
  describe(title ? `${subject} (${title})` : subject, () => {
    for (const [name, check] of Object.entries(checks)) it(name, check, 120_000);
  });
}

/** Adds a vitest test for each conformance check of a model. */
export function describeModel(runtime: AnyRuntime, name: string, suite: ModelCase = {}): void {
  register(`model ${name}`, suite.title, modelChecks(runtime, name, suite));
}

/** Adds a vitest test for each conformance check of a solver. */
export function describeSolver(runtime: AnyRuntime, name: string, suite: SolverCase = {}): void {
  register(`solver ${name}`, suite.title, solverChecks(runtime, name, suite));
}

/** Adds a vitest test for each conformance check of a simulation. */
export function describeSimulation(runtime: AnyRuntime, name: string, suite: SimulationCase): void {
  register(`simulation ${name}`, suite.title, simulationChecks(runtime, name, suite));
}
