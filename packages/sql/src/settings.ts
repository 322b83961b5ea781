import { suggest, TaulineError } from '@tauline/core';

/** @param owner the function that was given the settings */
export function refuseUnknown(settings: object, known: readonly string[], owner: string): void {
  if (typeof settings !== 'object' || settings === null)
    throw new TaulineError(
      'bad-option',
      `${owner} needs an object that says where the rows are, as { from: 'sales' }.`,
    );
  const stray = Object.keys(settings).find((name) => !known.includes(name));
  if (stray !== undefined)
    throw new TaulineError('unknown-option', `${owner} has no option "${stray}". ${suggest(stray, known)}`);
}
