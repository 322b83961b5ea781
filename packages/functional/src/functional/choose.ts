// Comparisons of fits: the number of eigenfunctions, and the four kinds of effect.
import { Frame, type RunContext } from '@tauline/core';
import { range, sum } from '@tauline/numeric';
import { fitLevels, prepare } from '../regression/estimate';
import type { FitOptions } from '../regression/options';
import type { Read } from '../regression/read';
import { VARIES, type Varies } from './term';

/**
 * Algorithm 2 of Battagliola (2021): median fits without random effects, by −2·LL + df·log(df)·log n or by plain BIC.
 * @param readWith the model with at most so many eigenfunctions for each curve
 */
export async function chooseCount(
  readWith: (count: number) => Read,
  most: number,
  options: FitOptions & { readonly criterion?: string; readonly likelihood?: string },
  context: RunContext,
): Promise<{ count: number; table?: Frame }> {
  const laplace = options.likelihood === 'laplace';
  const rows: { components: number; logLikelihood: number; edf: number; criterion: number }[] = [];
  for (const components of range(most + 1).slice(2)) {
    const read = readWith(components);
    const n = read.design.y.length;
    if (2 * sum(read.blocks.map(({ x }) => x.cols)) > n && rows.length > 0) break;
    const [{ statistics }] = await fitLevels(
      prepare({ ...read, effects: [] }, { ...options, loss: laplace ? 'check' : 'elf' }, context),
      [0.5],
      context,
    );
    const { edf, objective } = statistics;
    const logLikelihood = laplace ? n * (Math.log(n / (4 * objective)) - 1) : statistics.logLikelihood;
    const complexity = edf * Math.log(n) * (options.criterion === 'bic' ? 1 : Math.log(edf));
    rows.push({ components, logLikelihood, edf, criterion: complexity - 2 * logLikelihood });
  }
  if (rows.length === 0) return { count: most };
  return {
    count: rows.reduce((best, row) => (row.criterion < best.criterion ? row : best)).components,
    table: Frame.from(rows),
  };
}

/** Each kind of effect at each level, with its own tuning. */
export async function compareEffects(
  readWith: (varies: Varies) => Read,
  options: FitOptions,
  context: RunContext,
): Promise<Frame> {
  const rows = [];
  for (const varies of VARIES) {
    const read = readWith(varies);
    for (const { statistics, freedom } of await fitLevels(prepare(read, options, context), options.tau, context)) {
      const { tau, logLikelihood, aic, bic } = statistics;
      const [edfFixed, edfRandom] = [freedom.slice(0, read.blocks.length), freedom.slice(read.blocks.length)].map(sum);
      rows.push({ tau, varies, logLikelihood, aic, bic, edfFixed, edfRandom });
    }
  }
  return Frame.from(rows.sort((a, b) => a.tau - b.tau));
}
