import type { Task } from './executor';
import type { FormulaFunction } from './formula/values';
import type { Model, Simulation } from './model';
import type { Solver } from './solver';

export interface Plugin<Models extends Model = Model, Simulations extends Simulation = Simulation> {
  readonly name: string;
  /** Where a worker thread imports the plugin from: write `import.meta.url` in a module that exports it. */
  readonly module?: string;
  /** A plugin given as a value is brought along. One given by name must be in the runtime already. */
  readonly requires?: readonly (Plugin | string)[];
  readonly models?: readonly Models[];
  readonly simulations?: readonly Simulations[];
  readonly solvers?: readonly Solver[];
  /** Functions for formulas. */
  readonly terms?: readonly FormulaFunction[];
  readonly tasks?: readonly Task[];
  /** Additions to lists that other plugins read through `runtime.extensions`, such as distribution families. */
  readonly extensions?: Readonly<Record<string, readonly { readonly name: string }[]>>;
}

/** Gives a plugin its types. */
export function definePlugin<Models extends Model = never, Simulations extends Simulation = never>(
  plugin: Plugin<Models, Simulations>,
): Plugin<Models, Simulations> {
  return plugin;
}
