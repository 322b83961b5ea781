import type { FitResult, RunContext, Uncertainty } from '@tauline/core';
import { parametersOf, rootOfDraws } from '@tauline/core/internal';
import { covarianceFromTable, jointSandwich } from '@tauline/inference/internal';
import { column, crossProduct, multiply, product, transpose, zeros, type DenseMatrix } from '@tauline/numeric';
import { drawUncertainty, runBootstrap } from '@tauline/resample/internal';
import type { Vertex } from '@tauline/survival/internal';
import { visitsDraw } from './estimate';
import type { Options, Prepared } from './prepare';

/** One level's fit, on the whitened columns. */
export interface Assessed {
  readonly vertex: Vertex;
  readonly identified: boolean;
  /** Each subject's influence on the estimate, if the sandwich is wanted and is regular. */
  readonly influence?: DenseMatrix;
}

/** The sandwich where there is one, and the bootstrap elsewhere. Levels of different kinds cannot be compared. */
export async function visitUncertainty(
  { outcomes, models, back }: Prepared,
  levels: readonly Assessed[],
  { tau, trim, inference, replicates }: Options,
  context: RunContext,
): Promise<Uncertainty | undefined> {
  if (inference === 'none') return undefined;
  const subjects = outcomes.starts.length - 1;
  const df = inference === 'corrected-sandwich' ? Math.max(1, subjects - back.cols) : undefined;
  const { roots, correlation } = jointSandwich(
    levels.map(({ influence }) => influence && { bread: back, scores: influence }),
  );
  const estimates = levels.map(({ vertex, identified, influence }) =>
    identified && !influence ? multiply(back, vertex.coefficients) : null,
  );
  if (!estimates.some(Boolean)) return { method: inference, df, roots, correlation };

  const shared = { data: outcomes, model: models[0], trim, tau, estimates: levels.map(({ vertex }) => vertex) };
  const found = await runBootstrap(context, visitsDraw, shared, { rows: subjects, replicates });
  const draws = found.map((draw) => draw.map((b) => b && multiply(back, b)));
  const drawn = drawUncertainty(draws, { estimates, tau, interval: 'normal' }, context.warn);
  if (!roots.some(Boolean)) return drawn;
  return { method: 'sandwich and bootstrap', roots: drawn.draws.map((own, k) => (own ? rootOfDraws(own) : roots[k])) };
}

/** The sandwich's covariances between the estimates of different levels. */
export function acrossLevels(
  levels: readonly Assessed[],
  tau: number[],
  { back, design: { names } }: Prepared,
): object[] {
  const influences = levels.map(({ influence }) => influence && product(influence, transpose(back)));
  return influences.flatMap((first, k) =>
    influences.flatMap((second, m) =>
      Array.from(first && second && m > k ? crossProduct(first, second).data : [], (covariance, at) => ({
        tau: tau[k],
        term: names[at % names.length],
        otherTau: tau[m],
        other: names[Math.floor(at / names.length)],
        covariance,
      })),
    ),
  );
}

/** The whole covariance if the tables `covariance` and `levelCovariance` have all its cells, and else each level's. */
export function recoverUncertainty(saved: FitResult<unknown>): Uncertainty | undefined {
  const labels = parametersOf(saved.coefficients).flatMap(({ tau, terms }) => terms.map((term) => `${tau} ${term}`));
  const [within, between] = [saved.tables?.covariance, saved.tables?.levelCovariance].map(
    (table) => table?.toRows() ?? [],
  );
  if (between.length === 0 || within.length + 2 * between.length < labels.length ** 2)
    return covarianceFromTable(saved);
  const covariance = zeros(labels.length, labels.length);
  for (const { tau, term, otherTau = tau, other, covariance: value } of [...within, ...between]) {
    const i = labels.indexOf(`${tau} ${term}`);
    const j = labels.indexOf(`${otherTau} ${other}`);
    column(covariance, i)[j] = Number(value);
    column(covariance, j)[i] = Number(value);
  }
  return { method: 'sandwich', covariance };
}
