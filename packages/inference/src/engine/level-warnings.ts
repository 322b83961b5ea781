import { listSome, type Warn, type WarningCode } from '@tauline/core';

/** Collects a warning's levels, so that a grid gives one warning and not a hundred. */
export class LevelWarnings {
  readonly #byMessage = new Map<string, { code: WarningCode; levels: number[] }>();

  /** @param message with `%` in the place of the levels */
  add(code: WarningCode, message: string, tau: number): void {
    const known = this.#byMessage.get(message);
    if (known) known.levels.push(tau);
    else this.#byMessage.set(message, { code, levels: [tau] });
  }

  flush(warn: Warn): void {
    for (const [message, { code, levels }] of this.#byMessage)
      warn(code, message.replace('%', `tau = ${listSome(levels, 5)}`));
  }
}
