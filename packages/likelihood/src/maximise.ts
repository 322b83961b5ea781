import { TaulineError, type LinearRelation } from '@tauline/core';
import { multiply, type DenseMatrix } from '@tauline/numeric';
import { Ascent, type GradientMethod, type Point } from './ascent';
import { boundRelations, inUnits, nullSpace, project, slack, tightness } from './constraints';
import { evaluateFully, type Objective, type Order } from './likelihood';
import { nelderMead } from './nelder-mead';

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
  /** In place of the parameters' own. */
  readonly start?: Float64Array;
  /** Awaited at each iteration. Pass `context.checkpoint`. */
  readonly checkpoint?: () => Promise<void>;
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

/** Maximises a smooth function within its bounds and any linear restrictions, then polishes by Newton steps. */
export async function maximise(objective: Objective, settings: SearchSettings = {}): Promise<Maximum> {
  const { optimizer = 'newton', tolerance = 1e-10, maxSeconds = Infinity } = settings;
  const {
    maxIterations = optimizer === 'conjugate-gradient' ? 2000 : 200,
    maxEvaluations = optimizer === 'nelder-mead' ? 20_000 : 20 * maxIterations,
  } = settings;
  const { parameters } = objective;
  const p = parameters.length;
  const began = performance.now();
  const given = [...(settings.restrictions ?? []), ...boundRelations(parameters)];
  const clamp = (theta: Float64Array): Float64Array =>
    theta.map((value, j) =>
      Math.min(parameters[j].upper ?? Infinity, Math.max(parameters[j].lower ?? -Infinity, value)),
    );
  const undefinedStart = (theta: Float64Array): never => {
    const values = parameters.slice(0, 8).map(({ name }, j) => `${name} = ${Number(theta[j].toPrecision(4))}`);
    throw new TaulineError(
      'bad-start',
      `The objective or its derivatives are not finite at the start (${values.join(', ')}). Give other starting values.`,
      { kind: 'failure' },
    );
  };

  const start = clamp(settings.start ?? Float64Array.from(parameters, (parameter) => parameter.start));
  const first = objective.evaluate(start, 2);
  if (!Number.isFinite(first.value)) undefinedStart(start);
  const units = findUnits(objective, start, first.hessian, first.value);
  const relations = inUnits(given, units);
  const unscale = (at: Float64Array): Float64Array => clamp(at.map((value, j) => value * units[j]));
  // Rounding error grows with the objective, so differences take longer steps on a large one.
  const differenceUnits = units.map((unit) => unit * Math.sqrt(1 + Math.abs(first.value)));
  let evaluations = 0;
  const visit = (at: Float64Array, order: Order): Point => {
    const theta = unscale(at);
    const known = first.hessian && theta.every((value, j) => Math.abs(value - start[j]) <= 3e-16 * Math.abs(value));
    const { value, gradient, hessian } = known ? first : evaluateFully(objective, theta, order, differenceUnits);
    evaluations++;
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

  let point = visit(
    project(
      start.map((value, j) => value / units[j]),
      relations,
    ),
    2,
  );
  if (point.value === -Infinity) undefinedStart(unscale(point.at));
  let iterations = 0;
  let stoppedBy = 'none' as Maximum['stoppedBy'];
  if (optimizer === 'nelder-mead') {
    const { basis } = nullSpace(
      relations.filter(({ equality }) => equality),
      p,
    );
    const place = (move: Float64Array): Float64Array => multiply(basis, move).map((value, j) => value + point.at[j]);
    const allowed = (at: Float64Array): boolean =>
      relations.every((relation) => relation.equality || slack(relation, at) >= -tightness(relation, at));
    const origin = new Float64Array(basis.cols);
    const found = nelderMead(
      (move) => (allowed(place(move)) ? visit(place(move), 0).value : NaN),
      origin,
      origin.map(() => 1),
      { tolerance, maxEvaluations },
    );
    [point, stoppedBy] = [visit(place(found.point), 2), found.converged ? 'tolerance' : 'maxEvaluations'];
  } else if (optimizer !== 'none') {
    const ascent = new Ascent(optimizer, visit, relations, point);
    for (let gain = Infinity, moved = Infinity; stoppedBy === 'none'; point = ascent.point) {
      await settings.checkpoint?.();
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
        ['maxEvaluations', evaluations >= maxEvaluations],
        ['maxSeconds', performance.now() - began > 1000 * maxSeconds],
      ];
      stoppedBy = rules.find(([, met]) => met)?.[0] ?? (ascent.advance(step) ? 'none' : 'no-progress');
      if (stoppedBy !== 'none') break;
      iterations++;
      // A step cut short by a bound says nothing of how near the optimum is.
      const blocked = relations.some(
        (relation) =>
          !ascent.active.includes(relation) &&
          slack(relation, ascent.point.at) <= 100 * tightness(relation, ascent.point.at),
      );
      gain = blocked ? Infinity : ascent.point.value - point.value;
      moved = blocked ? Infinity : Math.hypot(...ascent.point.at.map((value, j) => (value - point.at[j]) * units[j]));
    }
  }

  const exact = point.curvature ? point : visit(point.at, 2);
  if (exact.value === -Infinity)
    throw new TaulineError('not-converged', 'The search ended where the second derivatives are not finite.', {
      kind: 'failure',
    });
  const polish = new Ascent('newton', visit, relations, exact);
  const finished = !stoppedBy.startsWith('max') && stoppedBy !== 'none';
  let step = polish.propose();
  for (let round = 0; finished && round < 4 && polish.decrement > 1e-13 && polish.advance(step); round++)
    step = polish.propose();
  const { at, value, gradient, curvature } = polish.point;
  return {
    theta: unscale(at),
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
    evaluations,
  };
}
