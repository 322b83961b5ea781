import { parseOptions, type RunContext } from '@tauline/core';
import { refuseOptions } from '@tauline/core/internal';
import { severityQuantile } from '@tauline/distributions';
import { cumulativeSum, tabulatedQuantile } from '@tauline/numeric/internal';
import { casesOf } from '../cases';
import { compoundOptions } from '../options';
import { namedSeed, runCase } from '../run-case';

/** The quantile function of a line: of its adjusted total if it has a policy, and of one loss if it has no counts. */
export async function lineQuantile(
  name: string,
  spec: object,
  replicates: number,
  context: RunContext,
): Promise<(level: number) => number> {
  const refuse = (problem: string): never => refuseOptions(`The line "${name}" ${problem}`);
  const given = parseOptions(compoundOptions, spec, `the line "${name}"`);
  if (given.perturbations) refuse('cannot have "perturbations".');
  const single = !given.count && !given.counts;
  const options = {
    ...given,
    count: single ? { family: 'poisson', mean: 1 } : given.count,
    replicates: given.replicates ?? (given.counts ? 1 : Math.max(100_000, replicates)),
    // A grid has to reach as far as the draws will.
    tau: [1 - Math.max(1e-7, 0.1 / replicates)],
  };
  const own: RunContext = { ...context, warn: (code, message) => context.warn(code, `${name}: ${message}`) };
  const [only, ...others] = casesOf(options, own);
  if (others.length > 0) refuse('must have one severity family and one group.');
  if (single) {
    if (only.rows.length > 1 || given.policy || given.adjust)
      refuse('has a policy or several rows, so it needs a "count".');
    const { parameters, scales } = only.severity.bind(only.data)(only.severity.estimates);
    return (level) => scales[0] * severityQuantile(only.severity.family, level, parameters);
  }
  const { draws } = await runCase(only, namedSeed(context.settings.seed, `line/${name}`), options, own);
  const { values, probabilities } = draws[0][draws[0].length - 1];
  if (!probabilities) {
    values.sort();
    return (level) => values[Math.floor(level * values.length)];
  }

  const below = cumulativeSum(probabilities);
  return (level) => tabulatedQuantile(values, below, level);
}
