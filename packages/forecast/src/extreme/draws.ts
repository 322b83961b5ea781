// The three kinds of resampling for extreme quantiles.
import { multiply } from '@tauline/numeric';
import { difference, plus, times } from '@tauline/numeric/internal';
import { defineBootstrap } from '@tauline/resample/internal';
import { fitLevels, Sampler, shareOf, signOf, type Problem } from './sides';
import { fitTail, spacing, tailGrowth, type Sample, type Tail } from './tails';

const BATCH = 25;
/** The spacing that scales a direct fit's error spans this many rows. */
const SPACING_ROWS = 20;
const SUBSAMPLE_SHARE = 0.2;

/** The whole extrapolation, on rows drawn with replacement. */
export const extrapolationDraw = defineBootstrap({
  name: 'forecast/extrapolation',
  batch: BATCH,
  open(problem: Problem, runtime) {
    const sampler = new Sampler(runtime, problem.x);
    return {
      draw: ({ weights }) => ({ coefficients: fitLevels(sampler, problem, weights()).coefficients }),
      close: () => sampler.close(),
    };
  },
});

/**
 * The index of a sample from the fitted tail, y = ((1 − E^(−ξ))/ξ)·x'γ with E exponential.
 * The spread of such indices shows the estimator's bias and error.
 */
export const indexDraw = defineBootstrap({
  name: 'forecast/tail-index',
  batch: BATCH,
  open({ x, method, tailShare, tail }: Problem & { readonly tail: Tail }, runtime) {
    const sampler = new Sampler(runtime, x);
    const scales = multiply(x, tail.slope).map(Math.abs);
    return {
      draw({ random }) {
        const y = scales.map((scale) => -scale * tailGrowth(random.exponential(), tail.index));
        return { index: fitTail(method, sampler.sample(y, 1), tailShare).index };
      },
      close: () => sampler.close(),
    };
  },
});

export function subsampleSize(rows: number): number {
  return Math.floor(SUBSAMPLE_SHARE * rows);
}

/** A = m / (√(nτ(1 − τ))·S), where S is the spacing from τ to τ + m/n. */
function selfScale(sample: Sample, rows: number, tau: number): { scale: number; fit: Float64Array } {
  const fit = sample.fitAt(tau);
  const inner = sample.fitAt(Math.min(tau + SPACING_ROWS / rows, (1 + tau) / 2));
  return { scale: SPACING_ROWS / (Math.sqrt(rows * tau * (1 - tau)) * spacing(sample, inner, fit)), fit };
}

/**
 * Self-normalised subsampling (Chernozhukov and Fernández-Val 2011). A subsample of b rows is as extreme at the level
 * τ_b = τn/b as the data are at τ, so A*(β*(τ_b) − β(τ_b)) stands for A(β̂ − β). Each draw is β̂ less that over A.
 */
export const subsampleDraw = defineBootstrap({
  name: 'forecast/subsample',
  batch: BATCH,
  open({ x, y, tau }: Pick<Problem, 'x' | 'y' | 'tau'>, runtime) {
    const sampler = new Sampler(runtime, x);
    const size = subsampleSize(x.rows);
    const prepare = (
      level: number,
    ): { sign: number; matched: number; centre: Float64Array; scale: number; fit: Float64Array } => {
      const share = shareOf(level);
      const sample = sampler.sample(y, signOf(level));
      const matched = Math.min((share * x.rows) / size, share + (0.5 - share) / 3);
      return { sign: signOf(level), matched, centre: sample.fitAt(matched), ...selfScale(sample, x.rows, share) };
    };
    let levels: ReturnType<typeof prepare>[] | undefined;
    return {
      draw({ weights }) {
        levels ??= tau.map(prepare);
        const counts = weights();
        const coefficients = levels.map(({ sign, matched, centre, scale, fit }) => {
          const drawn = selfScale(sampler.sample(y, sign, counts), size, matched);
          return times(plus(fit, difference(drawn.fit, centre), -drawn.scale / scale), sign);
        });
        return { coefficients };
      },
      close: () => sampler.close(),
    };
  },
});
