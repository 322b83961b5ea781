import { asNumbers, type Value } from '../formula/values';
import type { Design } from './design';
import { requireFinite } from './variables';

/**
 * The numbers of a response that was asked for as `'any'`. A model asks so when its fit is not the design times its
 * coefficients, since the runtime would otherwise look for ties among the wrong residuals.
 */
export function numericResponse({ response, schema, rows }: Design): Float64Array {
  const name = (schema.response ?? '').replaceAll('`', '');
  return requireFinite(asNumbers(response as Value, name, rows.length), name, rows);
}
