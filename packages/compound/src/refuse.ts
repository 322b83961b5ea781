import { TaulineError } from '@tauline/core';

/** For options that do not go together, where the message is about no single one. */
export function refuse(message: string): never {
  throw new TaulineError('bad-option', message);
}
