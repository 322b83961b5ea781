import { formulaColumns, refuseLag, TaulineError, type Frame } from '@tauline/core';

/**
 * The columns of further formulas that have missing values, for the main design to require. The complete ones are left
 * out, since listing a column hides it from a "." in the main formula.
 */
export function incompleteColumns(data: Frame, formulas: Readonly<Record<string, string | undefined>>): string[] {
  return Object.entries(formulas).flatMap(([option, text]) => {
    if (text) refuseLag(text, `"${option}"`);
    const names = text ? formulaColumns(text) : [];
    if (names.includes('.'))
      throw new TaulineError('bad-formula', `"${option}" must name its columns; "." is not allowed.`);
    return names.filter((name) => {
      const found = data.has(name) && data.column(name);
      return found && (found.kind === 'factor' ? found.codes.includes(-1) : found.values.some(Number.isNaN));
    });
  });
}
