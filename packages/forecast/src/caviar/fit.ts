import { counted, described, option, TaulineError, values, type OptionValues, type Runtime } from '@tauline/core';
import { choice, columnName, levelList, optional, parseFormula, expandTerms } from '@tauline/core/internal';
import { extent } from '@tauline/numeric';
import { METHODS, riskPath, type Recursion } from './recursions';
import { firstRisk, searchCoefficients, type Candidate } from './search';

export const caviarOptions = {
  formula: described(option.formula, 'The returns, as in "change ~ 1".', 'formula'),
  tau: levelList(0.05).help('The quantile levels. One above 0.5 is of the upper tail.'),
  method: choice(METHODS, 'asymmetric-slope').help('How the value at risk answers to the last response.'),
  time: columnName().help('The column that orders the rows. Without it they are taken in the order given.'),
  sharpness: optional(values.positive, 10).help(
    'G, how sharply the adaptive method tells a violation. 10 suits returns in percent.',
  ),
  inference: choice(['sandwich', 'none'], 'sandwich').help('How standard errors are found.'),
  neighbours: optional(values.whole(5)).help(
    'The residuals nearest to 0 that estimate the density. By default from the rows and the level.',
  ),
  level: option.level,
};

export type CaviarOptions = OptionValues<typeof caviarOptions>;

/** One level's fit, of the lower tail of sign × y. */
export interface Tail extends Candidate {
  readonly tau: number;
  readonly sign: number;
  readonly recursion: Recursion;
  /** The first value at risk. */
  readonly first: number;
}

const FEWEST_ROWS = 30;

export function requireNoCovariates(formula: string): void {
  const { terms, offsets, intercept } = expandTerms(parseFormula(formula), ['.'], []);
  if (terms.length + offsets.length === 0 && intercept) return;
  const cure = 'Write "y ~ 1". For covariates use the model "forecast".';
  throw new TaulineError(
    'bad-formula',
    `The model "caviar" builds its own terms from the past of the response. ${cure}`,
  );
}

export function fitTail(runtime: Runtime, y: Float64Array, tau: number, { method, sharpness }: CaviarOptions): Tail {
  if (y.length < FEWEST_ROWS)
    throw new TaulineError(
      'too-few-rows',
      `The series is too short: it has ${counted(y.length, 'value')}, and needs ${FEWEST_ROWS}.`,
    );
  const [least, greatest] = extent(y);
  if (least === greatest)
    throw new TaulineError('constant-response', `The response is ${least} throughout, so it has no risk.`);
  const sign = tau > 0.5 ? -1 : 1;
  const recursion = { method, sharpness, share: Math.min(tau, 1 - tau) };
  const signed = y.map((value) => sign * value);
  const first = firstRisk(signed, recursion.share);
  if (method === 'garch' && !(first > 0)) {
    const side = sign > 0 ? 'below' : 'above';
    throw new TaulineError(
      'bad-response',
      `The method "garch" needs a quantile ${side} 0 at ${tau}. Fit returns, or use another method.`,
    );
  }
  return { tau, sign, recursion, first, ...searchCoefficients(runtime, recursion, signed, first) };
}

/** The quantile of each period, and of the one after the last. */
export function quantilePath({ sign, recursion, beta }: Tail, y: Float64Array, first: number): Float64Array {
  const signed = y.map((value) => sign * value);
  return riskPath(recursion, beta, signed, first).map((risk) => -sign * risk);
}
