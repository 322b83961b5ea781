import type {
  ProblemMatrices,
  ProblemStep,
  Solution,
  SolverSession,
  SolverSettings,
  SolverStatus,
} from '@tauline/core';
import { dot, gather, isSparse, range, stackRows, takeRows, toDense, type Matrix } from '@tauline/numeric';
import { tally } from '@tauline/numeric/internal';
import { isWorthBanding, measureSpread, solveOnBands } from './band';
import { hasDualityGap, hasUnresolvedRow, resolveLightRows } from './certify';
import { startAtLeastSquares } from './descent';
import { runNewton, solveDirectly } from './direct';
import { chooseCoordinates, isIllConditionedOn, type Coordinates } from './geometry';
import { interiorPoint } from './interior-point';
import { Programme, rowsWhere, using } from './programme';
import { Search, type Method, type Outcome } from './search';
import { simplex } from './simplex';
import { Trail } from './trail';
import { isUnique } from './uniqueness';

/**
 * An interior point stands as a solution if its duality gap and any miss of a constraint are under these shares. Rounding
 * keeps the gap of an ill-conditioned problem open long after the objective has settled.
 */
const INTERIOR = { gap: 1e-4, miss: 1e-7 };
/** The factors by which the price of a constraint is raised in turn, until it holds. */
const PRICE_RISES = [1, 100, 1e4];

/** Whether the dense kernels would beat sparse arithmetic on a matrix. */
function isBetterDense(x: Matrix): boolean {
  return isSparse(x) && x.rows * x.cols <= 3e7 && (x.cols <= 40 || x.values.length > 0.2 * x.rows * x.cols);
}

/** Turns problems into programmes and back, and keeps the last point for the next solve. */
export class Session implements SolverSession {
  readonly programme: Programme;
  readonly coordinates: Coordinates;
  readonly #dataRows: number;
  readonly #cols: number;
  readonly #equalities: number;
  readonly #targets: Float64Array;
  /** The length of each constraint's row, in units of the columns. */
  readonly #lengths: Float64Array;
  readonly #preprocess: boolean;
  readonly #trail = new Trail();
  #warm = false;
  /** How many times the total weight a constraint may pull. */
  #penalty = 4;

  constructor(
    private readonly method: Method,
    private readonly matrices: ProblemMatrices,
    private readonly settings: SolverSettings,
  ) {
    const constraints = [matrices.equalities, matrices.inequalities].filter((each) => each !== undefined);
    let x = constraints.length > 0 ? stackRows(matrices.x, ...constraints.map(({ a }) => a)) : matrices.x;
    if (method === 'auto' && isBetterDense(x)) x = toDense(x);
    this.#dataRows = matrices.x.rows;
    this.#cols = x.cols;
    this.#equalities = matrices.equalities?.b.length ?? 0;
    this.#targets = Float64Array.from(constraints.flatMap(({ b }) => [...b]));
    this.#preprocess = settings.preprocess ?? method === 'auto';

    const banded = this.#preprocess && isWorthBanding(x, !isSparse(x));
    const open = (sampled: boolean): [Coordinates, Programme] => {
      const coordinates = chooseCoordinates(x, this.#dataRows, sampled);
      const programme = new Programme(coordinates.x, this.#targets.length);
      const { metric } = coordinates.geometry;
      if (banded && metric) programme.spread = measureSpread(programme, metric);
      if (!sampled || programme.spread) return [coordinates, programme];
      programme.release();
      return open(false);
    };
    [this.coordinates, this.programme] = open(banded);

    const { scales } = this.coordinates.geometry;
    const row = new Float64Array(scales.length);
    this.#lengths = this.#targets.map((_, k) => {
      this.programme.addRow(this.#dataRows + k, 1, row.fill(0));
      return Math.sqrt(row.reduce((total, value, j) => total + (value && (value / scales[j]) ** 2), 0)) || 1;
    });
  }

  /** Loads a problem into the programme. Returns nothing if its linear term makes it unbounded at sight. */
  load({ y, tau = NaN, rowTau, weights, linear, start }: ProblemStep): Search | undefined {
    const { programme, coordinates } = this;
    const n = this.#dataRows;
    programme.y.set(y);
    programme.y.set(this.#targets, n);
    programme.setBounds(rowTau ?? tau, weights);
    if (start) {
      programme.coefficients.set(coordinates.fromUser(start.coefficients));
      programme.basis = Int32Array.from(start.basis ?? []).filter((i) => i >= 0 && i < programme.rows);
      this.#warm = true;
    }
    const term = linear && coordinates.linear(linear);
    if (term) programme.linear.set(term);
    else programme.linear.fill(0);
    return linear && !term
      ? undefined
      : new Search(this.method, this.settings, coordinates.geometry, weights ? tally(weights).over / n : 1);
  }

  #run(search: Search): Outcome {
    const { programme, method } = this;
    const { metric } = search.geometry;
    const warm = this.#warm;
    this.#warm = true;
    if (metric && this.#preprocess) return solveOnBands(programme, search, metric, warm);
    if (metric && !warm) startAtLeastSquares(programme, metric);
    if (method !== 'auto') return solveDirectly(programme, search, method);
    if (programme.basis.length > 0) {
      // A near start needs few pivots. Once they have cost about as much as the interior point would, it takes over.
      const brief = new Search(
        method,
        { maxIterations: Math.min(150, this.settings.maxIterations ?? 150) },
        search.geometry,
        search.unit,
      );
      const outcome = simplex(programme, brief);
      search.iterations += brief.iterations;
      search.looseness = brief.looseness;
      search.use('simplex');
      if (outcome !== 'iteration-limit') return outcome;
    }
    return solveDirectly(programme, search, 'interior-point');
  }

  #boundConstraints(programme: Programme, pull: number): void {
    const first = programme.rows - this.#lengths.length;
    this.#lengths.forEach((length, k) => {
      programme.upper[first + k] = pull / length;
      programme.lower[first + k] = k < this.#equalities ? -pull / length : 0;
    });
  }

  #violates(programme: Programme, search: Search, tolerance = 1e-11): boolean {
    const first = programme.rows - this.#lengths.length;
    const size = search.magnitude(programme.coefficients);
    return this.#lengths.some((length, k) => {
      const miss = this.#targets[k] - programme.rowProduct(first + k, programme.coefficients);
      return (k < this.#equalities ? Math.abs(miss) : miss) > tolerance * (size * length + Math.abs(this.#targets[k]));
    });
  }

  #isFeasible(search: Search): boolean {
    const rows = Int32Array.from(this.#targets, (_, k) => this.#dataRows + k);
    return using(this.programme.subset(rows), (alone) => {
      const own = new Search('simplex', {}, search.geometry, 1);
      this.#boundConstraints(alone, 1);
      simplex(alone, own);
      return !this.#violates(alone, search);
    });
  }

  /** Constraints are exact penalties: once a bound exceeds the constraint's multiplier, the constraint holds. */
  #runConstrained(search: Search): SolverStatus {
    const { programme } = this;
    const linear = programme.linear.reduce(
      (total, value, j) => total + (value && Math.abs(value) / search.geometry.scales[j]),
      0,
    );
    const weight = search.unit * this.#dataRows + (Number.isFinite(linear) ? linear : 0);
    for (let attempt = 0, first = this.#penalty; ; attempt++) {
      this.#boundConstraints(programme, this.#penalty * weight);
      const outcome = this.#run(search);
      if (outcome === 'iteration-limit' || (outcome === 'optimal' && !this.#violates(programme, search)))
        return outcome;
      const infeasible = attempt === 0 && !this.#isFeasible(search);
      if (infeasible || this.#penalty > 1e9) {
        this.#penalty = first;
        return infeasible || outcome === 'optimal' ? 'infeasible' : outcome;
      }
      this.#penalty *= 100;
    }
  }

  /** The basis in the user's columns. One that depends on others is never pinned to a row. */
  #userBasis(): Int32Array {
    const { kept } = this.coordinates;
    const basis = this.programme.basis.map((i) => (i < 0 ? -1 - kept[-1 - i] : i));
    if (kept.length === this.#cols) return basis;
    return Int32Array.from([...basis, ...range(this.#cols).flatMap((j) => (kept.includes(j) ? [] : -1 - j))]);
  }

  /** A point that ran off is no start for the next problem. */
  #forget(): void {
    this.#warm = false;
    this.programme.basis = new Int32Array();
    this.programme.coefficients.fill(0);
  }

  /** Rows without weight can hide that the others' columns are nearly dependent. Alone, those get coordinates that suit. */
  #solveWeightedRowsAlone({ y, tau, rowTau, weights, linear, start }: ProblemStep): Solution | undefined {
    if (this.#warm || start || this.programme.constraints > 0 || !weights?.includes(0)) return undefined;
    const rows = rowsWhere(y.length, (i) => weights[i] > 0);
    if (rows.length < this.#cols || !isIllConditionedOn(this.coordinates.x, rows)) return undefined;
    const session = new Session(this.method, { x: takeRows(this.matrices.x, rows) }, this.settings);
    try {
      const part = { y: gather(y, rows), weights: gather(weights, rows), rowTau: rowTau && gather(rowTau, rows) };
      const solution = session.solve({ ...part, tau, linear });
      const dual = new Float64Array(solution.dual.length && y.length);
      solution.dual.forEach((value, k) => (dual[rows[k]] = value));
      return { ...solution, dual, basis: solution.basis.map((k) => (k < 0 ? k : rows[k])) };
    } finally {
      session.close();
    }
  }

  /** The end of the interior point, if that is asked for and is near enough to an optimum. */
  #solveInterior(step: ProblemStep): Solution | undefined {
    const { programme } = this;
    const search = this.settings.crossover === false && !step.weights?.includes(0) && this.load(step);
    if (!search) return undefined;
    const isFeasible = PRICE_RISES.some((rise) => {
      this.#boundConstraints(programme, rise * this.#penalty * search.unit * this.#dataRows);
      return runNewton(programme, search, interiorPoint) && !this.#violates(programme, search, INTERIOR.miss);
    });
    programme.updateResiduals();
    const objective = programme.objective();
    const isNear = Math.abs(objective - dot(programme.y, programme.dual)) <= INTERIOR.gap * Math.abs(objective);
    if (!isFeasible || !isNear) return undefined;
    const { iterations, algorithms } = search;
    const coefficients = this.coordinates.toUser(programme.coefficients);
    const dual = programme.dual.slice();
    return {
      tau: step.tau,
      status: 'optimal',
      coefficients,
      objective,
      dual,
      basis: new Int32Array(),
      iterations,
      algorithms,
    };
  }

  solve(step: ProblemStep): Solution {
    const { programme, coordinates } = this;
    const alone = this.#solveInterior(step) ?? this.#solveWeightedRowsAlone(step);
    if (alone) return alone;
    const search = this.load(step);
    const guess = programme.spread && programme.constraints === 0 && this.#trail.guess(step, programme.rows);
    if (guess) {
      programme.coefficients.set(guess);
      programme.basis = new Int32Array();
    }
    let status: SolverStatus = 'unbounded';
    if (search) status = programme.constraints > 0 ? this.#runConstrained(search) : this.#run(search);
    const weighted = search && step.weights && programme.constraints === 0;
    if (weighted && status === 'optimal') status = resolveLightRows(programme, search);
    const solved = status === 'optimal';
    // The gap takes a pass over the rows, which a bootstrap's many restarts are spared.
    const doubtful =
      weighted && solved && (hasUnresolvedRow(programme, search) || (!step.start && hasDualityGap(programme)));
    if (solved && search && (coordinates.kept.length < this.#cols || !isUnique(programme, search)))
      status = 'not-unique';
    if (!solved) programme.updateResiduals();
    this.#trail.add(step, solved ? programme.coefficients : undefined);

    const { residuals, lower, upper, coefficients, dual, kernels } = programme;
    let objective = -dot(programme.linear, coefficients);
    // At an optimum each dual is the slope of its row's loss.
    if (solved) objective += kernels.dot(this.#dataRows, residuals, dual);
    else for (let i = 0; i < this.#dataRows; i++) objective += residuals[i] * (residuals[i] > 0 ? upper[i] : lower[i]);
    const solution: Solution = {
      status,
      coefficients: coordinates.toUser(coefficients),
      objective: step.linear ? objective : Math.max(0, objective),
      dual: this.settings.duals === false ? new Float64Array() : dual.slice(),
      basis: this.#userBasis(),
      iterations: search?.iterations ?? 0,
      algorithms: search?.algorithms ?? [],
      // Fields after a spread would take the engine's slow path.
      ...(step.tau !== undefined && { tau: step.tau }),
      ...(doubtful && { certified: false }),
      ...(search?.history && { history: search.history }),
    };
    if (!solved) this.#forget();
    return solution;
  }

  close(): void {
    this.programme.release();
  }
}
