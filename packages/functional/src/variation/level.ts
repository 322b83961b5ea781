// The fit at one level, with its penalties given or chosen by Schwarz's criterion (Koenker, Ng and Portnoy 1994).
import type { RunContext } from '@tauline/core';
import { positiveSpread } from '@tauline/inference/internal';
import { checkLoss, maxAbs, multiply, sum } from '@tauline/numeric';
import { difference, plus } from '@tauline/numeric/internal';
import { fitExactly } from './exchange';
import { coordinatesOf, interpolate } from './mesh';
import type { MeshFit, Programme, Setting } from './programme';
import { applyStencil, NEAR_ZERO } from './stencil';
import type { Smooth } from './terms';

/** A residual under this share of the largest fitted value is 0. */
const ROUNDING = 1e-11;
/** The factor between neighbouring penalties in a search. */
const STEP = 2;
/** A search ends after this many rougher fits in a row that do not improve on the best. */
const PATIENCE = 4;
const MOST_STEPS = 40;
/** The criterion falls without end as the fit nears every row, so fits through more than this share of them are left out. */
const MOST_INTERPOLATED = 1 / 3;

export interface LevelFit extends MeshFit, Setting {
  /** Those that are rounding error are 0. */
  readonly residuals: Float64Array;
  /** The objective without the penalties. */
  readonly loss: number;
  /** The number of rows that determine the fit. It passes through them. */
  readonly df: number;
  /** The further rows that it passes through. */
  readonly tied: number;
  /** log(loss / n) + df·log(n) / 2n. */
  readonly bic: number;
}

export async function fitLevel(
  programme: Programme,
  setting: Setting,
  context: RunContext,
  earlier?: MeshFit,
): Promise<LevelFit> {
  const { y, linear, smooths, design } = programme.sample;
  const fit = await fitExactly(programme, setting, context, earlier);
  const fitted = fit.pieces.reduce(
    (total, { mesh, values }, term) => plus(total, applyStencil(interpolate(mesh, smooths[term].covariates), values)),
    multiply(linear, fit.beta),
  );
  const floor = fit.isVertex ? ROUNDING * maxAbs(fitted) : NEAR_ZERO * positiveSpread(y);
  const residuals = difference(y, fitted);
  for (const row of fit.through) residuals[row] = 0;
  let onFit = 0;
  for (let i = 0; i < y.length; i++) {
    if (Math.abs(residuals[i]) > floor) continue;
    residuals[i] = 0;
    onFit++;
  }
  const df = fit.isVertex ? fit.through.length : onFit;
  const tied = onFit - df;
  const loss = checkLoss(residuals, setting.tau, design.weights);
  const totalWeight = design.weights ? sum(design.weights) : y.length;
  const bic = Math.log(loss / totalWeight) + (df * Math.log(y.length)) / (2 * y.length);
  return { ...fit, ...setting, residuals, loss, df, tied, bic };
}

/** A penalty for each unit of weight at which a term is all but straight. That of a line is in the units of its covariate. */
function stiffPenalty({ mesh }: Smooth): number {
  const [knots] = coordinatesOf(mesh);
  return 'knots' in mesh ? (knots[knots.length - 1] - knots[0]) / 16 : 1 / 16;
}

export interface Tuned {
  readonly best: LevelFit;
  readonly trials: readonly Pick<LevelFit, 'lambdas' | 'df' | 'bic'>[];
}

/**
 * Chooses the penalties of the terms that have none of their own. They first fall together from where the fit is straight.
 * If there are several, each then moves alone for as long as that helps.
 */
export async function tuneLevel(programme: Programme, tau: number, context: RunContext): Promise<Tuned> {
  const { smooths, design } = programme.sample;
  const free = [...smooths.keys()].filter((term) => smooths[term].lambda === undefined);
  const trials: Tuned['trials'][number][] = [];
  const attempt = async (lambdas: readonly number[], earlier?: LevelFit): Promise<LevelFit> => {
    const fit = await fitLevel(programme, { tau, lambdas }, context, earlier);
    trials.push({ lambdas, df: fit.df, bic: fit.bic });
    return fit;
  };
  const totalWeight = design.weights ? sum(design.weights) : design.rowsUsed;
  const stiff = smooths.map((smooth) => smooth.lambda ?? totalWeight * Math.min(tau, 1 - tau) * stiffPenalty(smooth));
  let best = await attempt(stiff);
  const mostDf = best.df + MOST_INTERPOLATED * (design.rowsUsed - best.df);

  const walk = async (terms: readonly number[], factor: number, patience: number): Promise<void> => {
    for (let last = best, steps = 0, failures = 0; steps < MOST_STEPS && failures < patience; steps++) {
      const lambdas = last.lambdas.map((lambda, term) => (terms.includes(term) ? factor * lambda : lambda));
      const fit = await attempt(lambdas, last);
      if (fit.df > mostDf) return;
      if (fit.bic < best.bic - ROUNDING) {
        best = fit;
        failures = 0;
      } else if (factor > 1 || fit.loss < last.loss * (1 - ROUNDING)) failures++;
      last = fit;
    }
  };
  await walk(free, 1 / STEP, PATIENCE);
  for (const term of free.length > 1 ? free : []) {
    const before = best;
    await walk([term], STEP, PATIENCE / 2);
    if (best === before) await walk([term], 1 / STEP, PATIENCE / 2);
  }
  return { best, trials };
}
