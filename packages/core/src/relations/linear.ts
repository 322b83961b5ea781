import { allFinite } from '@tauline/numeric';
import { parseRelations, refuseRelation } from './parse';
import { degreeOf, evaluateQuantity, subtract, type Quantity } from './quantity';

/** coefficients'θ = value, or coefficients'θ ≥ value. */
export interface LinearRelation {
  readonly text: string;
  readonly coefficients: Float64Array;
  readonly equality: boolean;
  readonly value: number;
}

/**
 * A quantity as constant + coefficients'θ.
 * @param text what it was read from, for messages
 */
export function linearForm(
  quantity: Quantity,
  names: readonly string[],
  text: string,
): { coefficients: Float64Array; constant: number } {
  if (degreeOf(quantity) > 1) refuseRelation(text, 'it must be linear in the parameters.');
  const { value: constant, slopes } = evaluateQuantity(quantity, () => 0);
  const coefficients = new Float64Array(names.length);
  for (const [{ name, tau }, slope] of slopes) {
    if (tau !== undefined) refuseRelation(text, 'it cannot name a level with "@" here.');
    coefficients[names.indexOf(name)] += slope;
  }
  if (!Number.isFinite(constant) || !allFinite(coefficients)) refuseRelation(text, 'a factor is not finite.');
  if (!coefficients.some(Boolean)) refuseRelation(text, 'a relation involves no parameter.');
  return { coefficients, constant };
}

/**
 * Reads relations among named parameters, such as `a + 2*b = 1`, `0 < c < 1` or `a = b = 0, d > 0`. A name stands as
 * it is printed, or in backquotes. `<` means `≤`, and an expression alone means `= 0`.
 */
export function parseLinearRelations(text: string, names: readonly string[]): LinearRelation[] {
  return parseRelations(text, names).map(({ text: own, left, operator, right }) => {
    const excess = operator === '<' ? subtract(right, left) : subtract(left, right);
    const { coefficients, constant } = linearForm(excess, names, text);
    return { text: own, coefficients, equality: operator === '=', value: 0 - constant };
  });
}
