import { parseOptions, type Fit, type OptionInput, type OptionValues, type Warn } from '@tauline/core';
import { bandOptions } from './detached/process-options';
import { FitProcesses } from './process/fit-processes';
import { uniformBand } from './process/process';
import { collect, forGroups, type AnyFit, type Rows } from './rows';

export interface Band {
  /** The `by` group. */
  readonly group?: string;
  readonly term: string;
  readonly tau: number;
  readonly estimate: number | null;
  readonly stdError: number | null;
  readonly lower: number | null;
  readonly upper: number | null;
  /** The standard errors on each side of the estimate. It is the same at all the levels of a coefficient. */
  readonly critical: number | null;
}

const NO_BAND = { stdError: null, lower: null, upper: null, critical: null };

function bandRows(fit: Fit, options: OptionValues<typeof bandOptions>, warn: Warn): Band[] {
  const processes = new FitProcesses(fit, options, warn);
  return processes.names(options.terms, 'terms').flatMap((term) => {
    const process = processes.of(term);
    const band = process && uniformBand(process, options.level);
    return processes.tau.map((tau): Band => {
      const k = process?.tau.indexOf(tau) ?? -1;
      if (!process || !band || k < 0) {
        const estimate = fit.coefficients.find((row) => row.term === term && row.tau === tau)?.estimate ?? null;
        return { term, tau, estimate, ...NO_BAND };
      }
      const { stdErrors, lower, upper, critical } = band;
      return {
        term,
        tau,
        estimate: process.values[k],
        stdError: stdErrors[k],
        lower: lower[k],
        upper: upper[k],
        critical,
      };
    });
  });
}

/** Uniform confidence bands: each holds its coefficient at all the levels at once, with the probability `level`. */
export function bands(fit: AnyFit, options: OptionInput<typeof bandOptions> = {}): Rows<Band> {
  const parsed = parseOptions(bandOptions, options, 'bands');
  return collect(fit, (whole, warnAll) => forGroups(whole, warnAll, (own, warn) => bandRows(own, parsed, warn)));
}
