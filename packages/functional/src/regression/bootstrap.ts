// The two bootstraps of Battagliola (2021): whole clusters for the spread, and wild draws for the bias.
import { TaulineError, type RunContext } from '@tauline/core';
import { predictor, type Subjects } from '@tauline/likelihood/internal';
import { Cholesky, fromColumns, gather, gram, range, takeColumns } from '@tauline/numeric';
import type { DenseMatrix, Random } from '@tauline/numeric';
import { difference, joined, takeWeighted, times } from '@tauline/numeric/internal';
import { requireRank, wildWeight } from '@tauline/resample';
import { defineBootstrap, renumberClusters, runBootstrap, type DrawnRows } from '@tauline/resample/internal';
import { bandwidthRule } from '../engine/bandwidth';
import { fitElf, refit, type Settings, type Start } from '../engine/elf';
import { fitPilot, type Sample } from '../engine/pilot';
import { inUserUnits, type LevelFit, type Prepared } from './estimate';
import type { FitOptions } from './options';
import type { Read } from './read';

interface Level {
  readonly start: Start;
  readonly fitted: Float64Array;
  readonly effects: readonly Float64Array[];
}

export interface DrawJob {
  readonly sample: Sample & { readonly free: number };
  readonly settings: Settings;
  readonly retune: boolean;
  readonly levels: readonly Level[];
  readonly effects: readonly Subjects[];
  readonly isWild: boolean;
}

function forCopies(values: Float64Array, dense: number, origins: readonly number[]): Float64Array {
  return joined([values.subarray(0, dense), gather(values.subarray(dense), origins)]);
}

/** The drawn clusters. Each copy of a subject is a new one; `origins` are the subjects that they copy. */
function takeClusters({ sample }: DrawJob, { rows, codes: copies }: DrawnRows): { drawn: Sample; origins: number[] } {
  const { x, subjects, penalties, free } = sample;
  const ofSubjects = subjects.count > 0 ? rows : [];
  const { codes, count, origins } = renumberClusters(subjects, ofSubjects, copies);
  const drawn = {
    ...takeWeighted(sample, rows),
    subjects: { codes, count, z: gather(subjects.z, ofSubjects) },
    penalties: penalties.map((own) => forCopies(own, x.cols, origins)),
  };
  if (free > 0) requireRank(new Cholesky(gram(takeColumns(drawn.x, range(free))), 1e-10).rank, free);
  return { drawn, origins };
}

/** The fit, with the random effects redrawn from their estimates, plus residuals of random sign. */
function wildResponse({ sample, effects }: DrawJob, level: Level, random: Random): Float64Array {
  const y = level.fitted.map((value, i) => value + wildWeight(level.start.tau, random) * Math.abs(sample.y[i] - value));
  effects.forEach(({ codes, z, count }, e) => {
    const change = level.effects[e].map((own, _, all) => all[random.integer(count)] - own);
    codes.forEach((code, i) => (y[i] += z[i] * change[code]));
  });
  return y;
}

export const additiveDraw = defineBootstrap({
  name: 'functional/draw',
  async draw(job: DrawJob, { random, warn, rows }): Promise<Float64Array[]> {
    const { sample, settings, retune } = job;
    const pairs = job.isWild ? undefined : takeClusters(job, rows());
    const estimates: Float64Array[] = [];
    for (const level of job.levels) {
      const { tau, theta } = level.start;
      const drawn = pairs?.drawn ?? { ...sample, y: wildResponse(job, level, random) };
      const start = { ...level.start, theta: pairs ? forCopies(theta, sample.x.cols, pairs.origins) : theta };
      const pilot = retune && fitPilot(drawn);
      const fit = pilot
        ? await fitElf(drawn, pilot, { tau, bandwidth: bandwidthRule(pilot)(tau) }, settings)
        : refit(drawn, start, settings);
      if (!fit.converged) warn('not-converged', 'It did not converge.');
      estimates.push(fit.estimate.slice(0, sample.x.cols));
    }
    return estimates;
  },
});

/** A column for each draw: its coefficients less the fit's. */
export interface Draws {
  readonly pairs: DenseMatrix;
  readonly wild?: DenseMatrix;
}

export async function drawLevels(
  { design, blocks, effects }: Read,
  prepared: Prepared,
  fits: readonly LevelFit[],
  options: FitOptions,
  context: RunContext,
): Promise<Draws[]> {
  const { assembled, sample, settings, unit, rowSds } = prepared;
  const { codes, count } = sample.subjects;
  const cluster = design.cluster ?? (count > 0 ? { codes, levels: { length: count } } : undefined);
  const wildJob: DrawJob = {
    isWild: true,
    sample,
    settings,
    // Wild errors have another law than the data's. Under the fit's own bandwidth their bias can have the wrong sign.
    retune: options.retune ?? true,
    effects: effects.map((effect) => ({ ...effect, z: effect.z.map((z, i) => z / rowSds[i]) })),
    levels: fits.map(({ fit: { tau, theta, lambda, bandwidth, sigma, residualSd, estimate }, coefficients }) => ({
      start: { tau, theta, lambda, bandwidth, sigma, residualSd },
      fitted: predictor(sample, estimate),
      effects: assembled.spans
        .slice(blocks.length)
        .map(({ start, count }) => times(coefficients.subarray(start, start + count), 1 / unit)),
    })),
  };
  const plan = { rows: sample.y.length, cluster, replicates: options.replicates };
  const run = async (job: DrawJob): Promise<DenseMatrix[]> => {
    const draws = await runBootstrap(context, additiveDraw, job, plan);
    if (draws.length < 2)
      throw new TaulineError(
        'lost-draws',
        'Fewer than 2 bootstrap draws could be fitted. Merge rare levels, or use inference "model".',
        { kind: 'failure' },
      );
    return fits.map(({ fit }, k) =>
      fromColumns(
        assembled.x.cols,
        draws.map((draw) => inUserUnits({ ...prepared, centre: 0 }, difference(draw[k], fit.estimate))),
      ),
    );
  };
  const pairs = await run({ ...wildJob, isWild: false, retune: options.retune ?? false });
  const wild = options.scheme === 'pairs' ? undefined : await run(wildJob);
  return pairs.map((own, k) => ({ pairs: own, ...(wild && { wild: wild[k] }) }));
}
