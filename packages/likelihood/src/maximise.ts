import { TaulineError, type LinearRelation } from '@tauline/core';
import { multiply, type DenseMatrix } from '@tauline/numeric';
import { Ascent, type GradientMethod, type Point } from './ascent';
import { boundRelations, inUnits, nullSpace, project, slack, tightness } from './constraints';
import { evaluateFully, type Evaluation, type Objective, type Order } from './likelihood';
import { nelderMead } from './nelder-mead';

const TOLERANCE = 1e-10;

/** `'none'` stays at the starting values. */
export type Optimizer = GradientMethod | 'nelder-mead' | 'none';

/** The search ends at the first rule that is met. */
export interface StoppingRules {
  /** On g'H⁻¹g over the size of the objective (1e-10). */
  readonly tolerance?: number;
  /** On the largest element of the gradient, in units of the parameters' starting precision (1e-7). */
  readonly gradient?: number;
  /** On the last gain, as it is (0) and over the size of the objective (4e-16). */
  readonly gain?: number;
  readonly relativeGain?: number;
  /** On the length of the last step (0). */
  readonly step?: number;
  /** A value that is high enough. */
  readonly value?: number;
  /** Reaching one of these limits is no convergence. */
  readonly maxIterations?: number;
  readonly maxEvaluations?: number;
  readonly maxSeconds?: number;
}

export interface SearchSettings extends StoppingRules {
  /** `'newton'` by default. */
  readonly optimizer?: Optimizer;
  readonly restrictions?: readonly LinearRelation[];
  /** Whether Newton steps then go on to the limit of rounding, as they do by default. */
  readonly polish?: boolean;
  /** In place of the parameters' own. */
  readonly start?: Float64Array;
  /** Awaited at each iteration. Pass `context.checkpoint`. */
  readonly checkpoint?: () => Promise<void>;
  /** Told of each point that a gradient method reaches, from the start on. */
  readonly onIteration?: (point: Pick<Maximum, 'theta' | 'value' | 'gradient'>) => void;
}

export interface Maximum {
  readonly theta: Float64Array;
  readonly value: number;
  readonly gradient: Float64Array;
  readonly hessian: DenseMatrix;
  /** The bounds and restrictions that hold with equality, less any that follow from the others. */
  readonly active: readonly LinearRelation[];
  readonly converged: boolean;
  /** The rule or limit that ended the search. */
  readonly stoppedBy: keyof StoppingRules | 'no-progress' | 'none';
  readonly iterations: number;
  readonly evaluations: number;
}

/** For each parameter, the change that moves the objective by about 1/2. The search works in these units. */
function findUnits(
  objective: Objective,
  theta: Float64Array,
  hessian: DenseMatrix | undefined,
  value: number,
): Float64Array {
  return theta.map((at, j) => {
    const bend = Math.abs(hessian?.data[j * theta.length + j] ?? NaN);
    if (bend > 0 && bend < Infinity) return 1 / Math.sqrt(bend);
    const { lower = -Infinity, upper = Infinity } = objective.parameters[j];
    const side = upper - at >= at - lower ? 1 : -1;
    let step = 1e-3 * (Math.abs(at) || 1);
    for (let round = 0; round < 12 && lower < upper; round++) {
      const [near, far] = [1, 2].map((k) =>
        2 * step < Math.max(upper - at, at - lower)
          ? objective.evaluate(theta.with(j, at + side * k * step), 0).value
          : NaN,
      );
      const change = Math.abs(far - 2 * near + value);
      if (change > 1e-11 * Math.abs(value) && change < 10) return step / Math.sqrt(change);
      step *= change <= 10 ? 30 : 0.02;
    }
    return Math.abs(at) || 1;
  });
}

/** An objective in the variables θ / units, in which each parameter matters about as much as another. */
class ScaledObjective {
  readonly units: Float64Array;
  /** The bounds and restrictions, in those variables. */
  readonly relations: LinearRelation[];
  evaluations = 0;
  readonly #start: Float64Array;
  readonly #first: Evaluation;
  readonly #differenceUnits: Float64Array;

  constructor(
    private readonly objective: Objective,
    relations: readonly LinearRelation[],
    start: Float64Array,
  ) {
    this.#start = this.#clamp(start);
    this.#first = objective.evaluate(this.#start, 2);
    const { value, hessian } = this.#first;
    if (!Number.isFinite(value)) this.#refuseStart(this.#start);
    this.units = findUnits(objective, this.#start, hessian, value);
    this.relations = inUnits(relations, this.units);
    // Rounding error grows with the objective, so differences take longer steps on a large one.
    this.#differenceUnits = this.units.map((unit) => unit * Math.sqrt(1 + Math.abs(value)));
  }

  #clamp(theta: Float64Array): Float64Array {
    const { parameters } = this.objective;
    return theta.map((value, j) =>
      Math.min(parameters[j].upper ?? Infinity, Math.max(parameters[j].lower ?? -Infinity, value)),
    );
  }

  #refuseStart(theta: Float64Array): never {
    const shown = this.objective.parameters.slice(0, 8);
    const values = shown.map(({ name }, j) => `${name} = ${Number(theta[j].toPrecision(4))}`);
    throw new TaulineError(
      'bad-start',
      `The objective or its derivatives are not finite at the start (${values.join(', ')}). Give other starting values.`,
      { kind: 'failure' },
    );
  }

  unscale(at: Float64Array): Float64Array {
    return this.#clamp(at.map((value, j) => value * this.units[j]));
  }

  /** The allowed point that is nearest to the starting values. */
  firstPoint(): Point {
    const scaled = this.#start.map((value, j) => value / this.units[j]);
    const point = this.visit(project(scaled, this.relations), 2);
    if (point.value === -Infinity) this.#refuseStart(this.unscale(point.at));
    return point;
  }

  readonly visit = (at: Float64Array, order: Order): Point => {
    const { units } = this;
    const p = units.length;
    const theta = this.unscale(at);
    const isStart = theta.every((value, j) => Math.abs(value - this.#start[j]) <= 3e-16 * Math.abs(value));
    const { value, gradient, hessian } =
      this.#first.hessian && isStart ? this.#first : evaluateFully(this.objective, theta, order, this.#differenceUnits);
    this.evaluations++;
    const usable =
      Number.isFinite(value) && [gradient, hessian?.data].every((values) => !values || values.every(Number.isFinite));
    return {
      at,
      value: usable ? value : -Infinity,
      gradient: units.map((unit, j) => unit * (gradient?.[j] ?? NaN)),
      curvature: hessian && {
        ...hessian,
        data: hessian.data.map((entry, k) => -entry * units[k % p] * units[Math.floor(k / p)]),
      },
    };
  };
}

/** Where a search ended, and why. */
interface Search extends Pick<Maximum, 'stoppedBy' | 'iterations'> {
  readonly point: Point;
}

/** Nelder and Mead's search, among the moves that keep the equalities. */
function searchDirectly({ relations, visit }: ScaledObjective, start: Point, rules: StoppingRules): Search {
  const { tolerance = TOLERANCE, maxEvaluations = 20_000 } = rules;
  const equalities = relations.filter(({ equality }) => equality);
  const { basis } = nullSpace(equalities, start.at.length);
  const place = (move: Float64Array): Float64Array => multiply(basis, move).map((value, j) => value + start.at[j]);
  const allowed = (at: Float64Array): boolean =>
    relations.every((relation) => relation.equality || slack(relation, at) >= -tightness(relation, at));
  const origin = new Float64Array(basis.cols);
  const found = nelderMead(
    (move) => (allowed(place(move)) ? visit(place(move), 0).value : NaN),
    origin,
    origin.map(() => 1),
    { tolerance, maxEvaluations },
  );
  const stoppedBy = found.converged ? 'tolerance' : 'maxEvaluations';
  return { point: visit(place(found.point), 2), stoppedBy, iterations: 0 };
}

/** Steps uphill until a stopping rule is met, or the clock passes `deadline`. */
async function searchByGradient(
  scaled: ScaledObjective,
  start: Point,
  method: GradientMethod,
  settings: SearchSettings & { readonly deadline: number },
): Promise<Search> {
  const { tolerance = TOLERANCE, maxIterations = method === 'conjugate-gradient' ? 2000 : 200 } = settings;
  const { maxEvaluations = 20 * maxIterations } = settings;
  const { relations, units } = scaled;
  const ascent = new Ascent(method, scaled.visit, relations, start);
  let gain = Infinity;
  let moved = Infinity;
  for (let iterations = 0; ; iterations++) {
    await settings.checkpoint?.();
    const { point } = ascent;
    const gradient = point.gradient.map((each, j) => each / units[j]);
    settings.onIteration?.({ theta: scaled.unscale(point.at), value: point.value, gradient });
    const step = ascent.propose();
    const size = 1 + Math.abs(point.value);
    const rules: [Maximum['stoppedBy'], boolean][] = [
      ['tolerance', ascent.decrement <= tolerance * size],
      ['gradient', ascent.steepness <= (settings.gradient ?? 1e-7)],
      ['gain', gain < (settings.gain ?? 0)],
      ['relativeGain', gain <= (settings.relativeGain ?? 4e-16) * size],
      ['step', moved < (settings.step ?? 0)],
      ['value', point.value >= (settings.value ?? 1e154)],
      ['maxIterations', iterations >= maxIterations],
      ['maxEvaluations', scaled.evaluations >= maxEvaluations],
      ['maxSeconds', performance.now() > settings.deadline],
    ];
    const stoppedBy = rules.find(([, met]) => met)?.[0];
    if (stoppedBy) return { point, stoppedBy, iterations };
    if (!ascent.advance(step)) return { point, stoppedBy: 'no-progress', iterations };
    // A step cut short by a bound says nothing of how near the optimum is.
    const { at, value } = ascent.point;
    const blocked = relations.some(
      (relation) => !ascent.active.includes(relation) && slack(relation, at) <= 100 * tightness(relation, at),
    );
    gain = blocked ? Infinity : value - point.value;
    moved = blocked ? Infinity : Math.hypot(...at.map((each, j) => (each - point.at[j]) * units[j]));
  }
}

/** Maximises a smooth function within its bounds and any linear restrictions, then polishes by Newton steps. */
export async function maximise(objective: Objective, settings: SearchSettings = {}): Promise<Maximum> {
  const { optimizer = 'newton', tolerance = TOLERANCE, maxSeconds = Infinity } = settings;
  const { parameters } = objective;
  const deadline = performance.now() + 1000 * maxSeconds;
  const given = [...(settings.restrictions ?? []), ...boundRelations(parameters)];
  const start = settings.start ?? Float64Array.from(parameters, (parameter) => parameter.start);
  const scaled = new ScaledObjective(objective, given, start);
  const { units, relations, visit } = scaled;

  let search: Search = { point: scaled.firstPoint(), stoppedBy: 'none', iterations: 0 };
  if (optimizer === 'nelder-mead') search = searchDirectly(scaled, search.point, settings);
  else if (optimizer !== 'none')
    search = await searchByGradient(scaled, search.point, optimizer, { ...settings, deadline });
  const { point, stoppedBy, iterations } = search;

  const exact = point.curvature ? point : visit(point.at, 2);
  if (exact.value === -Infinity)
    throw new TaulineError('not-converged', 'The search ended where the second derivatives are not finite.', {
      kind: 'failure',
    });
  const polish = new Ascent('newton', visit, relations, exact);
  const finished = !stoppedBy.startsWith('max') && stoppedBy !== 'none';
  let step = polish.propose();
  const rounds = finished && settings.polish !== false ? 4 : 0;
  for (let round = 0; round < rounds && polish.decrement > 1e-13 && polish.advance(step); round++)
    step = polish.propose();

  const { at, value, gradient, curvature } = polish.point;
  const p = parameters.length;
  return {
    theta: scaled.unscale(at),
    value,
    gradient: gradient.map((each, j) => each / units[j]),
    hessian: {
      rows: p,
      cols: p,
      data: (curvature as DenseMatrix).data.map((entry, k) => -entry / (units[k % p] * units[Math.floor(k / p)])),
    },
    active: polish.active.map((relation) => given[relations.indexOf(relation)]),
    converged: finished && polish.decrement <= Math.max(1e-4, tolerance * Math.abs(value)),
    stoppedBy,
    iterations,
    evaluations: scaled.evaluations,
  };
}
