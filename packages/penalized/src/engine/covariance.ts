// Covariances of fits on selected columns, which they take as given. A root is an L whose LL' is the covariance.
import type { Runtime } from '@tauline/core';
import { kernelDensities, localDensities, positiveSpread } from '@tauline/inference/internal';
import { fromColumns, gather, gram, mean, product, residualsOf, scaleRows, type DenseMatrix } from '@tauline/numeric';
import { ascending, correlationOf, fromRows, inverseCurvature, joined, leveragesOf } from '@tauline/numeric/internal';
import { rootOf, times, unpack } from '@tauline/numeric/internal';
import type { SelectedUncertainty } from '../planes';
import { sampleOfPlane } from './sample';
import type { Stack } from './stack';
import type { Submodel } from './submodel';

type SandwichMethod = 'kernel' | 'iid' | 'bounded';

/** The density of each row's response at the quantile of one level of a model. */
type Densities = (residuals: Float64Array, tau: number, model: Submodel) => Float64Array;

export function powellDensities(residuals: Float64Array, tau: number): Float64Array {
  return kernelDensities(residuals, tau, { spread: positiveSpread(residuals) });
}

/** `iid` takes the density to be the same in all rows. `bounded` refits a model of one level just above and below it. */
function densitiesBy(method: SandwichMethod, runtime: Runtime): Densities {
  return (residuals, tau, model) => {
    const { scaled } = model.stack;
    const leverages = method === 'bounded' ? leveragesOf(model.x, scaled.weights) : undefined;
    if (leverages)
      return localDensities(model.x, tau, (level) => model.refit(runtime, scaled.rowsAt(level)), { leverages });
    const densities = powellDensities(residuals, tau);
    return method === 'iid' ? densities.fill(mean(densities)) : densities;
  };
}

/**
 * The covariance of a row's scores τₖ − 1[rₖ < 0] under each plane. For one response it is min(τₖ, τₗ) − τₖτₗ. No
 * theorem links several responses, so then the correlations are those of the residuals' signs.
 */
function scoreCovariance({ scaled, tau }: Stack, residuals: readonly Float64Array[]): DenseMatrix {
  if (!scaled.sample.others) return fromRows(tau.map((one) => tau.map((other) => Math.min(one, other) - one * other)));
  const scores = residuals.map((own, k) => own.map((r) => tau[k] - Number(r < 0)));
  const { data } = correlationOf(gram(fromColumns(scaled.rows, scores), scaled.weights));
  const spreads = tau.map((level) => Math.sqrt(level * (1 - level)));
  return fromRows(spreads.map((one, k) => spreads.map((other, l) => data[l * tau.length + k] * one * other)));
}

/** The Pₖ'L below for each level k of a model, times the level's weight, each laid out as one column. */
function levelLoadings({ stack, loadings }: Submodel, union: readonly number[], shared: DenseMatrix): DenseMatrix {
  const { rows, weights } = stack.scaled;
  const whole = loadings.map((loading) => unpack(loading, stack.cols));
  const byLevel = stack.tau.map((_, k) => {
    const positions = union.map((j) => stack.position(j, k));
    const picks = fromRows(whole.map((loading) => gather(loading, positions)));
    return times(product(picks, shared).data, stack.weights[k * rows] / weights[0]);
  });
  return fromColumns(loadings.length * shared.cols, byLevel);
}

/**
 * A root for the parameters of each of some models of one sample. The rows of level k are Xₖ = ZPₖ, for the columns Z
 * that any model uses. The covariance is H⁻¹JH⁻¹, with H = Σₖ Xₖ'WₖFₖXₖ and J = Σₖₗ cₖₗ·Xₖ'WₖWₗXₗ, for the weights W, the
 * densities F and the scores' covariance c. With Z'W²Z = LL' and c = GG', a root of J has a block Σₖ Gₖₘ·Pₖ'L for each m.
 * As L is shared, the correlation of a Brownian bridge links models that have one level each.
 * @param planes the fit of each model
 */
export function sandwichRoots(
  models: readonly Submodel[],
  planes: readonly Float64Array[][],
  densitiesOf: Densities = powellDensities,
): (DenseMatrix | null)[] {
  const { scaled } = models[0].stack;
  const used = models.flatMap(({ stack, loadings }) =>
    loadings.flatMap(({ at }) => [...at].map((c) => stack.source[c])),
  );
  const union = ascending(used);
  if (union.length === 0) return models.map(() => null);
  const shared = rootOf(gram(scaleRows(scaled.take(union), scaled.weights)));
  return models.map((model, s) => {
    const { x, stack } = model;
    const residuals = planes[s].map((beta, k) => residualsOf(sampleOfPlane(scaled.sample, k, stack.tau.length), beta));
    const densities = joined(residuals.map((own, k) => densitiesOf(own, stack.tau[k], model)));
    const bread = inverseCurvature(x, times(densities, stack.weights));
    if (!bread) return null;
    const { data } = product(levelLoadings(model, union, shared), rootOf(scoreCovariance(stack, residuals)));
    return product(bread, { rows: x.cols, cols: data.length / x.cols, data });
  });
}

/** The same for each plane, with the kind of correlation that links them. */
export function sandwichOf(
  models: readonly Submodel[],
  planes: readonly Float64Array[][],
  method: SandwichMethod,
  runtime: Runtime,
): SelectedUncertainty {
  const roots = sandwichRoots(models, planes, densitiesBy(method, runtime));
  const free = models.flatMap((model, s) => model.freeCoefficients(roots[s]));
  return { method, free, correlation: models[0].stack.tau.length > 1 ? 1 : 'bridge' };
}
