import { TaulineError } from '@tauline/core';
import { planeValues } from '@tauline/core/internal';
import {
  logCdf,
  parameterProblem,
  rescaled,
  startingSample,
  type SeverityFamily,
  type StartingSample,
} from '@tauline/distributions';
import { MAX_LOG_SCALE } from '@tauline/distributions/internal';
import { centreColumns } from '@tauline/likelihood/internal';
import { dot, gather } from '@tauline/numeric';
import { solveNormalEquations } from '@tauline/numeric/internal';
import type { Losses } from './losses';
import type { SeverityOptions } from './options';
import type { State } from './state';

/** What the starts of all families share. */
export interface Beginning {
  /** The least-squares fit of the log losses, the intercept first; zeros if there are no regressors. */
  readonly coefficients: Float64Array;
  /** Those of the regressors that lie far from 0, and 0 for the others. The intercept is the log scale there. */
  readonly centres: readonly number[];
  /** The losses over their fitted scales. */
  readonly sample: StartingSample;
}

const MAX_SAMPLE = 10_000;

export function isRegression({ design }: Losses): boolean {
  return design.x.cols > 1 || design.offset !== undefined;
}

/** @param drawn the rows from which the families take their starts; by default evenly spaced ones */
export function begin(losses: Losses, drawn?: Int32Array): Beginning {
  const { typical, mass, design } = losses;
  const { offset } = design;
  const { x, centres } = centreColumns(design);
  let coefficients: Float64Array = new Float64Array(x.cols);
  if (isRegression(losses)) {
    const weights = mass.map((weight, i) => (typical[i] > 0 ? weight : 0));
    const targets = weights.map((weight, i) => weight && Math.log(typical[i]) - (offset?.[i] ?? 0));
    coefficients = solveNormalEquations(x, targets, weights);
  }
  const fitted = planeValues(x, coefficients, offset);
  const count = Math.min(MAX_SAMPLE, x.rows);
  const rows = drawn ?? Int32Array.from({ length: count }, (_, k) => Math.floor(((k + 0.5) * x.rows) / count));
  const scaled = Float64Array.from(rows, (i) => typical[i] / Math.exp(fitted[i]));
  return { coefficients, centres, sample: startingSample(scaled, gather(mass, rows)) };
}

/** Refuses a family that cannot describe these losses. */
function checkSuitable(family: SeverityFamily, losses: Losses, p: readonly number[]): void {
  const refuse = (reason: string): never => {
    throw new TaulineError('unsuitable-family', reason);
  };
  if (isRegression(losses) && family.scale === 'none')
    refuse('it has no scale parameter for the regressors to act on.');
  const bad = losses.upper.findIndex((value) =>
    family.support === 'non-negative' ? value < 0 : family.support !== 'real' && value <= 0,
  );
  if (bad >= 0)
    refuse(
      `row ${losses.design.rows[bad] + 1} has a loss of ${losses.upper[bad]}.${losses.upper[bad] === 0 ? ' The Tweedie families allow zeros.' : ' Losses cannot be negative.'}`,
    );
  if (!isRegression(losses) || parameterProblem(family, p)) return;
  const x = family.scale === 'scale' ? p[0] : Math.exp(p[0]);
  if (Math.abs(logCdf(family, x, p) - logCdf(family, 2 * x, rescaled(family, p, Math.LN2))) > 1e-6)
    refuse(`its first parameter is not the ${family.scale} that it claims to be.`);
}

/** The values that the user gives, by name: an earlier fit's, then the explicit ones. */
function givenValues(family: SeverityFamily, options: SeverityOptions): Map<string, number> {
  const state = (options.startFrom as { state?: State } | undefined)?.state;
  const earlier = state?.severities.find((each) => each.family === family.name);
  const names = [
    ...family.parameters.map(({ name }) => name),
    ...(state?.schema.kept.slice(1).map((j) => state.schema.names[j]) ?? []),
  ];
  // A scale that was reported at other regressors is no start for this one.
  const known = Array.from(earlier?.estimates ?? [], (value, j) => [names[j], value] as const).slice(
    earlier?.centres ? 1 : 0,
  );
  return new Map([...known, ...Object.entries({ ...options.start, ...options.fixed })]);
}

/**
 * The regressors at which to fit a family's scale, if it is too extreme to compute with where they are all 0. A scale
 * that the user gives a value to stays there.
 */
export function centresFor(
  family: SeverityFamily,
  { coefficients, centres }: Beginning,
  options: SeverityOptions,
): readonly number[] | undefined {
  const isExtreme = Math.abs(coefficients[0] - dot(centres, coefficients)) > MAX_LOG_SCALE;
  const isGiven = givenValues(family, options).has(family.parameters[0].name);
  return isExtreme && !isGiven && centres.some(Boolean) ? centres : undefined;
}

/**
 * Sets of starting values: the family's parameters, then the slopes.
 * @param origin the regressors at which the family has its scale
 */
export function startsFor(
  family: SeverityFamily,
  losses: Losses,
  { coefficients, centres, sample }: Beginning,
  options: SeverityOptions,
  origin: readonly number[] = [],
): number[][] {
  const logScale = coefficients[0] - dot(centres, coefficients) + dot(origin, coefficients);
  const names = [...family.parameters.map(({ name }) => name), ...losses.design.names.slice(1)];
  const given = givenValues(family, options);
  if (family.scale === 'scale' && !given.has(names[0]) && Math.abs(logScale) > MAX_LOG_SCALE) {
    throw new TaulineError(
      'bad-start',
      `${names[0]}, its scale where every regressor is 0, is about exp(${Math.round(logScale)}), which is too extreme to compute with. Centre the regressors that lie far from 0, such as years and dates.`,
    );
  }
  const own = family.start?.(sample) ?? [family.parameters.map(() => 0.001)];
  const starts = own.map((p) =>
    [...rescaled(family, p, logScale), ...coefficients.subarray(1)].map((value, j) => given.get(names[j]) ?? value),
  );
  checkSuitable(family, losses, starts[0]);
  const usable = starts.filter(
    (p, k) => !parameterProblem(family, p) && starts.findIndex((other) => String(other) === String(p)) === k,
  );
  if (usable.length === 0)
    throw new TaulineError('bad-start', `at the start, ${parameterProblem(family, starts[0])}. Give "start".`);
  return usable;
}
