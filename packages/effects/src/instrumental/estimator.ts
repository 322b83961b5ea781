// The estimate and the robust set at one level after another, on regressions that they share.
import { listSome, refuseOption, TaulineError, type RunContext, type Statistics } from '@tauline/core';
import { listQuoted } from '@tauline/core/internal';
import type { Dependence } from '@tauline/inference/internal';
import { identity, maxAbs, range, residualsOf, takeColumns, takeRows, zeros, type DenseMatrix } from '@tauline/numeric';
import { addToDiagonal, evenly } from '@tauline/numeric/internal';
import { AuxiliaryRegression } from './auxiliary';
import type { Equation } from './equation';
import type { FirstStage } from './first-stage';
import { findEffects, type Search } from './inverse';
import { Moments } from './moments';
import type { InstrumentalOptions } from './options';
import { findRobustSet, setCost, type RobustSet } from './robust-set';
import { solveSmoothed } from './smoothed';

/** The most endogenous columns that a search can cover. */
export const MOST_SEARCHED = 2;
/** The first grid reaches this many standard errors to each side of two-stage least squares. */
const GRID_REACH = 10;
/** About how many fits the nested search for two effects takes. */
const NESTED_FITS = 100;
/** The seconds that one fit or test takes for each entry of its design. */
const ENTRY_SECONDS = 1e-8;
/** Residuals under this share of the response are rounding error. */
const ROUNDING = 1e-13;

export interface LevelFit {
  readonly coefficients: Float64Array;
  readonly isSolved: boolean;
  readonly statistics: Statistics;
}

/** Close it when done. */
export class Estimator {
  readonly moments: Moments;
  readonly #pilot: ReturnType<Moments['leastSquares']>;
  readonly #grid: readonly number[];
  #onProjection: AuxiliaryRegression | undefined;
  #onInstruments: AuxiliaryRegression | undefined;
  #fitsDone = 0;
  #fitsExpected = 1;

  constructor(
    private readonly equation: Equation,
    private readonly firstStage: FirstStage,
    private readonly dependence: Dependence | undefined,
    private readonly options: InstrumentalOptions,
    private readonly context: RunContext,
  ) {
    const { design, endogenous } = equation;
    const { method, searchRange, steps } = options;
    const names = listQuoted(endogenous.map((j) => design.names[j]));
    if (method === 'inverse' && endogenous.length > MOST_SEARCHED)
      refuseOption('method', `must be "smoothed" for more than ${MOST_SEARCHED} endogenous columns, such as ${names}`);
    if (searchRange && endogenous.length > 1) refuseOption('searchRange', `is for one endogenous column, not ${names}`);
    this.moments = new Moments(design, firstStage.projected);
    this.#pilot = this.moments.leastSquares();
    const { coefficients, stdErrors } = this.#pilot;
    if (maxAbs(residualsOf(design, coefficients)) <= ROUNDING * maxAbs(design.y))
      throw new TaulineError(
        'exact-fit',
        `The regressors fit "${design.schema.response}" exactly, so all levels are alike.`,
      );
    const [first] = endogenous;
    const [lower, upper] =
      searchRange ?? [-1, 1].map((side) => coefficients[first] + side * GRID_REACH * stdErrors[first]);
    this.#grid = [...evenly(lower, upper, steps + 1)];
  }

  /** Says how long the searches will take. */
  announce(withSets: boolean): void {
    const { tau, method, steps } = this.options;
    const { endogenous, exogenous } = this.equation;
    const onGrid = endogenous.length === 1 ? steps + 1 : 0;
    const forEstimate = method === 'inverse' ? onGrid || NESTED_FITS : 0;
    const forSet = withSets ? onGrid + setCost(endogenous.length) : 0;
    this.#fitsExpected = tau.length * (forEstimate + forSet);
    const quicker = 'The method "smoothed" with "robustSet" set to false is quicker.';
    this.context.expectSeconds(this.#fitsExpected * exogenous.data.length * ENTRY_SECONDS, quicker);
  }

  #search(tau: number): Search {
    const { endogenous } = this.equation;
    const step = async (): Promise<void> => {
      await this.context.checkpoint();
      this.#fitsDone++;
      this.context.progress('search', this.#fitsDone, Math.max(this.#fitsExpected, this.#fitsDone));
    };
    const pilot = endogenous.map((j) => this.#pilot.coefficients[j]);
    return { tau, pilot, scales: endogenous.map((j) => this.#pilot.stdErrors[j]), grid: this.#grid, step };
  }

  #open(x: DenseMatrix, firstStage: DenseMatrix): AuxiliaryRegression {
    return new AuxiliaryRegression(this.equation, x, firstStage, this.dependence, this.context.runtime);
  }

  #projectionRegression(): AuxiliaryRegression {
    const { projected } = this.firstStage;
    const fitted = range(projected.cols).slice(this.equation.controls.length);
    this.#onProjection ??= this.#open(projected, takeColumns(identity(projected.cols), fitted));
    return this.#onProjection;
  }

  /** As many instruments as endogenous columns span what d̂ does, so then the same fits serve. */
  #instrumentRegression(): AuxiliaryRegression {
    const { exogenous } = this.equation;
    if (exogenous.cols === this.firstStage.projected.cols) return this.#projectionRegression();
    this.#onInstruments ??= this.#open(exogenous, this.firstStage.coefficients);
    return this.#onInstruments;
  }

  async #fitSmoothed(tau: number): Promise<LevelFit> {
    const settings = { tau, bandwidth: this.options.bandwidth };
    const fit = await solveSmoothed(this.moments, this.#pilot.onColumns, settings, this.context);
    const { coefficients, bandwidth, wanted } = fit;
    if (bandwidth > wanted)
      this.context.warn(
        'wide-bandwidth',
        `At tau = ${tau} the equations were solved only down to a bandwidth of ${bandwidth.toPrecision(3)}, not ${wanted.toPrecision(3)}. A wide one draws the slopes towards two-stage least squares.`,
      );
    return { coefficients, isSolved: true, statistics: { tau, bandwidth } };
  }

  async #fitInverse(tau: number): Promise<LevelFit> {
    const { design, endogenous, controls } = this.equation;
    const regression = this.#projectionRegression();
    const { alpha, roots, isSolved } = await findEffects(regression, this.#search(tau));
    const listed = listSome(roots.map((root) => Number(root.toPrecision(4))));
    if (roots.length > 1)
      this.context.warn(
        'not-unique',
        `At tau = ${tau} several effects solve the equations (${listed}). The estimate is the one nearest to two-stage least squares.`,
      );
    if (!isSolved)
      this.context.warn(
        'weak-instruments',
        `At tau = ${tau} no effect was found that solves the equations, so the estimate is only the nearest miss. The instruments say too little about this level.`,
      );
    const ofControls = regression.coefficients(alpha, tau);
    const coefficients = new Float64Array(design.x.cols);
    controls.forEach((j, k) => (coefficients[j] = ofControls[k]));
    endogenous.forEach((j, k) => (coefficients[j] = alpha[k]));
    return { coefficients, isSolved, statistics: { tau, ...(alpha.length === 1 && { roots: roots.length }) } };
  }

  fit(tau: number): Promise<LevelFit> {
    return this.options.method === 'smoothed' ? this.#fitSmoothed(tau) : this.#fitInverse(tau);
  }

  /** @param root that of all the coefficients' covariance. Without one, the errors of two-stage least squares set the scale. */
  robustSet(tau: number, { coefficients }: LevelFit, root: DenseMatrix | null): Promise<RobustSet> {
    const { endogenous } = this.equation;
    const search = this.#search(tau);
    return findRobustSet(this.#instrumentRegression(), {
      ...search,
      confidence: this.options.level,
      estimate: endogenous.map((j) => coefficients[j]),
      root: root
        ? takeRows(root, endogenous)
        : addToDiagonal(zeros(endogenous.length, endogenous.length), search.scales),
    });
  }

  close(): void {
    this.#onProjection?.close();
    this.#onInstruments?.close();
  }
}
