import { deriveSeed, Random } from '@tauline/numeric';
import * as v from 'valibot';
import type { Chart } from '../chart';
import { describeOptions, type OptionInfo } from '../describe-options';
import { TaulineError, throwIfAborted, type Warn, type Warning } from '../errors';
import { createCheckpoint, type TaskCall } from '../executor';
import { Frame, type Columns, type FrameInput, type FrameSource } from '../frame/frame';
import type { Context, Model, RunContext, Simulation, SimulationResult } from '../model';
import {
  option,
  parseOptions,
  solverOptions,
  type OptionInput,
  type OptionSchemas,
  type OptionValues,
} from '../options';
import type { Plugin } from '../plugin';
import { predictOptionsOf, type sharedPredictOptions } from '../prediction/options';
import type { Problem, ProblemMatrices, Solution, Solver, SolverSession, SolverSettings } from '../solver';
import { openChecked } from './check-problem';
import { createContext, createRunContext, fitOptionsOf, runOptions, type fitOptions, type Host } from './context';
import { lazily, type Fit } from './fit';
import { fitModel, restoreFit } from './fit-model';
import type { Lessons } from './lessons';
import { Registry, type PluginOutline, type PluginPart, type PluginSet } from './registry';
import type { ResultsOf } from './result-types';
import { readFit, type StoredParts } from './saved';
import { trainingRows } from './training-rows';

/** The options that every fit and simulation takes. */
export type RunOptions = OptionInput<typeof runOptions>;

type Named<Item extends { name: string }, Name> = string extends Item['name'] ? Item : Extract<Item, { name: Name }>;

/** The options of `runtime.fit` for a model. */
export type FitOptions<M extends Model> = OptionInput<M['options']> & OptionInput<typeof fitOptions>;

/** The fit that a model gives. */
export type FitOf<M extends Model> = Fit<
  Awaited<ReturnType<M['fit']>>['state'],
  PredictInput<NonNullable<M['predictOptions']>>,
  ResultsOf<M['name'], OptionValues<M['options']>>
>;

type PredictInput<Own extends OptionSchemas> = OptionInput<Own> &
  OptionInput<Omit<typeof sharedPredictOptions, keyof Own>>;

/** A finished simulation. */
export type Run<Result extends SimulationResult = SimulationResult> = Omit<Result, 'views'> & {
  readonly simulation: string;
  readonly seed: number;
  readonly warnings: readonly Warning[];
  readonly tables: Readonly<Record<string, Frame>>;
  readonly charts: Readonly<Record<string, Chart>>;
  readonly rowTables: Readonly<Record<string, Frame>>;
};

export interface SolveOptions extends SolverSettings {
  /** `'auto'` by default. */
  readonly solver?: string;
  readonly signal?: AbortSignal;
}

const solveOptions = {
  solver: option.solver,
  signal: runOptions.signal,
  duals: v.optional(v.boolean()),
  ...solverOptions,
};
const PROBLEM_FIELDS = Object.fromEntries(
  ['x', 'y', 'tau', 'rowTau', 'weights', 'linear', 'equalities', 'inequalities', 'start'].map((name) => [
    name,
    v.optional(v.unknown()),
  ]),
);

/** A set of plugins, and the way to use them. The names and options that it accepts are inferred from the set. */
export interface Runtime<Models extends Model = Model, Simulations extends Simulation = Simulation> {
  /** In order of use, with those they require. */
  readonly plugins: readonly Plugin[];
  readonly models: readonly Model[];
  readonly simulations: readonly Simulation[];
  readonly solvers: readonly Solver[];
  /** A new runtime with one more plugin. */
  use<M extends Model = never, S extends Simulation = never>(
    plugin: Plugin<M, S>,
  ): Runtime<Models | M, Simulations | S>;
  fit<Name extends Models['name'], Data = never>(
    model: Name,
    data: FrameSource | Columns<Data>,
    options: FitOptions<Named<Models, Name>>,
  ): Promise<FitOf<Named<Models, Name>>>;
  /**
   * Brings back a saved fit, given as JSON text or parsed.
   * @param data the training data, if the charts and row tables that show them are wanted
   */
  load<Name extends Models['name'] = Models['name']>(saved: unknown, data?: FrameInput): FitOf<Named<Models, Name>>;
  simulate<Name extends Simulations['name']>(
    simulation: Name,
    options: OptionInput<Named<Simulations, Name>['options']> & RunOptions,
  ): Promise<Run<Awaited<ReturnType<Named<Simulations, Name>['run']>>>>;
  /** One solution for each level, in the order given. */
  solve(problem: Problem, options?: SolveOptions): Promise<Solution[]>;
  /** Opens a session for many related problems on one matrix. Close it when done. */
  openSolver(matrices: ProblemMatrices, options?: SolverSettings & { readonly solver?: string }): SolverSession;
  model(name: string): Model;
  /** Unlike a search of `models`, this loads no other plugin. */
  hasModel(name: string): boolean;
  /** Every option that a model, its predictions or a simulation take, the runtime's own included. */
  describe(kind: 'model' | 'prediction' | 'simulation', name: string): OptionInfo[];
  /** What plugins have added to a named list. */
  extensions<Item extends { readonly name: string }>(list: string): ReadonlyMap<string, Item>;
  /** The tools that a model gets, for functions that work on fits. Warnings are added to `warnings`. */
  context(warnings?: Warning[]): Context;
  /** The tools that a model's `fit` gets, for functions that run long work. */
  runContext(options: RunOptions, warnings?: Warning[]): RunContext;
  /** Runs one input of a job. Executors call this. */
  runTask(call: TaskCall): Promise<unknown>;
  /** This runtime, accepting any name and options; for code that learns them only when it runs. */
  readonly untyped: Runtime;
  /**
   * A fit from its parts, as another thread sent them.
   * @internal
   */
  restore(model: string, parts: StoredParts, data: Frame): Fit;
  /**
   * What each plugin adds, without loading any.
   * @internal
   */
  outlines(): PluginOutline[];
  /**
   * This runtime, with formula terms that take what they learn from an earlier fit.
   * @internal
   */
  taught(lessons: Lessons): Runtime;
  /**
   * The same runtime, which puts the evidence of each fit in a map.
   * @internal
   */
  watched(evidence: Lessons['evidence']): Runtime;
  /**
   * The rows that `subset` selects, and this runtime with the codings that all the rows show.
   * @internal
   */
  trainingRows(
    model: string,
    data: Frame,
    options: Readonly<Record<string, unknown>>,
    warn: Warn,
  ): { runtime: Runtime; data: Frame };
}

async function solveLevels(runtime: Runtime, problem: Problem, options: SolveOptions): Promise<Solution[]> {
  parseOptions(PROBLEM_FIELDS, problem, 'a problem');
  const { signal, ...settings } = parseOptions(solveOptions, options, 'solve');
  const levels = typeof problem.tau === 'object' && problem.tau !== null ? Array.from(problem.tau) : [problem.tau];
  if (levels.length === 0) throw new TaulineError('bad-option', '"tau" must not be empty.');
  throwIfAborted(signal);
  const checkpoint = createCheckpoint(signal);
  const session = runtime.openSolver(problem, settings);
  try {
    const solutions = new Array<Solution>(levels.length);
    let { start } = problem;
    // In ascending order, each level is a near start for the next.
    for (const k of [...levels.keys()].sort((a, b) => Number(levels[a]) - Number(levels[b]))) {
      await checkpoint();
      solutions[k] = session.solve({ ...problem, tau: levels[k], start });
      start = undefined;
    }
    return solutions;
  } finally {
    session.close();
  }
}

/** A registry that has the named thing. Failing that it has every plugin, so that an error can suggest any name. */
function holding(plugins: PluginSet, part: Exclude<PluginPart, 'extensions'>, name: string): Registry {
  const registry = plugins.having(part, name);
  return registry[part].items.has(name) ? registry : plugins.complete();
}

function hostOf(plugins: PluginSet, lessons?: Lessons): Host {
  const modelOf = (name: string): Model => holding(plugins, 'models', name).models.get(name);
  const simulationOf = (name: string): Simulation => holding(plugins, 'simulations', name).simulations.get(name);
  const runtime: Runtime = {
    get plugins() {
      return plugins.complete().plugins;
    },
    get models() {
      return [...plugins.complete().models.items.values()];
    },
    get simulations() {
      return [...plugins.complete().simulations.items.values()];
    },
    get solvers() {
      return [...plugins.complete().solvers.items.values()];
    },
    get untyped() {
      return runtime;
    },
    outlines: () => plugins.outlines(),
    use: (plugin) => runtimeOf(plugins.with(plugin)),
    taught: (own) => host.taught(own).runtime,
    watched: (evidence) => host.taught({ states: {}, ...lessons, evidence }).runtime,
    trainingRows(name, data, options, warn) {
      const training = trainingRows(host, modelOf(name), data, options, warn);
      return { runtime: training.host.runtime, data: training.data };
    },
    async fit(name, data, options) {
      return fitModel(host, modelOf(name), data as FrameSource, options) as never;
    },
    load(saved, data) {
      const { model, parts } = readFit(saved, runtime.model);
      return restoreFit(host, model, parts, data && Frame.lazy(data)) as never;
    },
    restore: (name, parts, data) => restoreFit(host, modelOf(name), parts, data),
    async simulate(name, options) {
      const simulation = simulationOf(name);
      const parsed = parseOptions({ ...simulation.options, ...runOptions }, options, `the simulation "${name}"`);
      const { seed, signal, onProgress, executor, ...own } = parsed;
      throwIfAborted(signal);
      const warnings: Warning[] = [];
      const { views, ...result } = await simulation.run(own, createRunContext(host, warnings, parsed));
      const { charts, rowTables } = views?.() ?? {};
      return {
        simulation: name,
        seed,
        tables: {},
        ...result,
        warnings,
        charts: lazily(charts),
        rowTables: lazily(rowTables),
      };
    },
    solve: (problem, options = {}) => solveLevels(runtime, problem, options),
    openSolver: (matrices, { solver = 'auto', ...settings } = {}) =>
      openChecked(holding(plugins, 'solvers', solver).solvers.get(solver), matrices, settings),
    model: modelOf,
    hasModel: (name) => plugins.having('models', name).models.items.has(name),
    describe(kind, name) {
      if (kind === 'simulation') return describeOptions({ ...simulationOf(name).options, ...runOptions });
      const model = modelOf(name);
      if (kind === 'prediction') return describeOptions(predictOptionsOf(model));
      return describeOptions(fitOptionsOf(model), model.mainOptions);
    },
    extensions: <Item>(list: string) =>
      (plugins.having('extensions', list).extensions.get(list)?.items ?? new Map()) as ReadonlyMap<string, Item>,
    context: (warnings = []) => createContext(host, warnings),
    runContext: (options, warnings = []) =>
      createRunContext(host, warnings, parseOptions(runOptions, options, 'this function')),
    async runTask({ task, shared, input, seed, index, signal, onShare }) {
      const pause = createCheckpoint(signal);
      const checkpoint = (share?: number): Promise<void> => {
        if (share !== undefined) onShare?.(index, share);
        return pause();
      };
      const context = { runtime, index, random: new Random(deriveSeed(seed, index)), checkpoint };
      return holding(plugins, 'tasks', task).tasks.get(task).run(shared, input, context);
    },
  };
  const functions: Host['functions'] = {
    get: (name) => plugins.having('terms', name).terms.items.get(name),
    keys: () => plugins.complete().terms.items.keys(),
  };
  const host: Host = { runtime, functions, lessons, taught: (own) => hostOf(plugins, own) };
  Object.freeze(runtime);
  return host;
}

export function runtimeOf(plugins: PluginSet): Runtime {
  return hostOf(plugins).runtime;
}

/** A runtime with no plugins yet. */
export function createRuntime(): Runtime<never, never> {
  return runtimeOf(new Registry([])) as unknown as Runtime<never, never>;
}
