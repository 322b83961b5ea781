// No model returns NaN, or leaves out a standard error, without a warning.
import { listSome, type Warn, type Warning } from '../errors';
import type { Coefficient, PredictionResult, Statistics } from '../model';

/** Warnings that are common in sound results, and so explain no gap in one. */
const ROUTINE: readonly Warning['code'][] = [
  'crossing',
  'missing-inputs',
  'not-unique',
  'rows-dropped',
  'unused-option',
];

function isExplained(warnings: readonly Warning[]): boolean {
  return warnings.some(({ code }) => !ROUTINE.includes(code));
}

/** The rows with `null` in place of NaN. */
export function withoutNaN<Row extends Statistics>(rows: readonly Row[], warn: Warn): Row[] {
  return rows.map((row) => {
    const fields = Object.keys(row).filter((field) => Number.isNaN(row[field]));
    for (const field of fields) warn('no-statistic', `"${field}" could not be computed everywhere, and is left empty.`);
    return fields.length > 0 ? { ...row, ...Object.fromEntries(fields.map((field) => [field, null])) } : row;
  });
}

export function warnOfMissingErrors(
  coefficients: readonly Coefficient[],
  warnings: readonly Warning[],
  warn: Warn,
): void {
  const isLacking = ({ estimate, stdError }: Coefficient): boolean => Boolean(estimate) && stdError === null;
  const terms = new Set(coefficients.filter(isLacking).map(({ term }) => `"${term}"`));
  if (terms.size > 0 && !isExplained(warnings))
    warn('no-inference', `Some standard errors of ${listSome([...terms])} could not be estimated. Try a bootstrap.`);
}

export function warnOfMissingPredictions(result: PredictionResult, warnings: readonly Warning[], warn: Warn): void {
  const { tau = [], quantiles = [], columns = {}, rows } = result;
  const outputs = [...quantiles.map((values, k) => [`q${tau[k]}`, values] as const), ...Object.entries(columns)];
  for (const [name, values] of outputs) {
    if (!(values instanceof Float64Array) || isExplained(warnings)) continue;
    let i = 0;
    while (i < values.length && !Number.isNaN(values[i])) i++;
    if (i < values.length)
      warn('not-estimable', `The fit gives no "${name}" for some rows. The first is row ${(rows?.[i] ?? i) + 1}.`);
  }
}
