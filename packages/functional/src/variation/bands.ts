// The kernel sandwich of Koenker (2011), in which the rows of the penalties count as rows of data. They are given the mean
// density of the others, so that the errors follow the units of the response.
import { TaulineError, type RunContext, type Uncertainty } from '@tauline/core';
import { levelBandwidth, LevelWarnings, normalKernel, QuantileSandwich } from '@tauline/inference/internal';
import { residualBandwidth, robustSpread } from '@tauline/inference/internal';
import { Cholesky, mean, product, toSparse, type DenseMatrix, type SparseMatrix } from '@tauline/numeric';
import { choleskyRoot, joined, scaleMatrix, times } from '@tauline/numeric/internal';
import { normalDensity, normalQuantile } from '@tauline/numeric/special';
import type { LevelFit } from './level';
import { coarsen, columnStarts, coordinatesOf, countVertices, interpolate, roughnessOf, type Mesh } from './mesh';
import { applyStencil, assemble, scaleStencil, type Placed } from './stencil';
import type { Sample } from './terms';

/** The errors of a term are found on at most this many of its vertices, and interpolated between them. */
const MOST_VERTICES = { line: 60, surface: 200 };
/** Of the width that R gives the kernel. */
const KERNEL_SHARE = 0.5;
/** Each density is drawn this far towards their mean, lest a vertex whose few rows lie off the fit get a boundless error. */
const POOLED_SHARE = 0.2;

/** The meshes on which the errors are found. */
export function errorMeshes({ smooths }: Sample): Mesh[] {
  return smooths.map(({ mesh }) => coarsen(mesh, 'knots' in mesh ? MOST_VERTICES.line : MOST_VERTICES.surface));
}

/** The derivatives of some fitted values by the linear coefficients and by the values at the vertices, over any further rows. */
export function gradientOn(
  meshes: readonly Mesh[],
  linear: DenseMatrix,
  covariates: readonly (readonly Float64Array[])[],
  below: readonly Placed[] = [],
): SparseMatrix {
  const starts = columnStarts(linear.cols, meshes);
  const parts = meshes.map((mesh, term) => ({
    stencil: interpolate(mesh, covariates[term]),
    firstRow: 0,
    firstColumn: starts[term],
  }));
  const rows = below.reduce((count, { stencil }) => count + stencil.rows, linear.rows);
  return assemble(rows, starts[meshes.length], [...parts, ...below], toSparse(linear));
}

/** The sandwich's columns and weights, or nothing if they do not determine every value. */
function openSandwich(
  sample: Sample,
  meshes: readonly Mesh[],
  lambdas: readonly number[],
): QuantileSandwich | undefined {
  const { linear, smooths, design } = sample;
  const starts = columnStarts(linear.cols, meshes);
  const unit = design.weights ? mean(design.weights) : 1;
  let rows = linear.rows;
  const penalties = smooths.map((smooth, term) => {
    // A bend that is spread over m vertices has 1/m of its sum of squares, and a slope that is has m times its own.
    const share = countVertices(meshes[term]) / countVertices(smooth.mesh);
    const factor = (lambdas[term] / unit) * share ** (smooth.order - 0.5);
    const stencil = scaleStencil(roughnessOf(meshes[term], smooth.order), () => factor);
    const firstRow = rows;
    rows += stencil.rows;
    return { stencil, firstRow, firstColumn: starts[term] };
  });
  const covariates = smooths.map((smooth) => smooth.covariates);
  const weights = design.weights && joined([design.weights, new Float64Array(rows - linear.rows).fill(unit)]);
  try {
    return new QuantileSandwich(gradientOn(meshes, linear, covariates, penalties), weights);
  } catch (error) {
    if (error instanceof TaulineError && error.code === 'bad-weights') return undefined;
    throw error;
  }
}

/**
 * Powell's kernel densities. Smoothing raises a density in the tails and lowers it in the middle, so they are divided by
 * what it would do to a normal one: φ(z/s) / s·φ(z), where s² = 1 + c² for a kernel c standard deviations wide.
 */
function densitiesOf(residuals: Float64Array, tau: number): Float64Array {
  const width = residualBandwidth(tau, levelBandwidth(tau, residuals.length), KERNEL_SHARE);
  const z = normalQuantile(tau);
  const stretch = Math.hypot(1, width);
  const bias = normalDensity(z / stretch) / (stretch * normalDensity(z));
  return times(normalKernel(residuals, width * robustSpread(residuals)), 1 / bias);
}

/** √(τ(1 − τ))·H⁻¹·J^½, on the user's columns. */
function rootAt({ tau, residuals }: LevelFit, parts: QuantileSandwich): DenseMatrix | null {
  const { z, basis, meat } = parts.columns;
  // The rows that the fit passes through say nothing of the density, and would inflate it.
  const others = residuals.filter((residual) => residual !== 0);
  if (others.length < 3) return null;
  const found = densitiesOf(others, tau);
  const typical = mean(found);
  const densities = new Float64Array(z.rows).fill(typical);
  for (let i = 0, next = 0; i < residuals.length; i++)
    if (residuals[i] !== 0) densities[i] += (1 - POOLED_SHARE) * (found[next++] - typical);
  const hessian = parts.hessian(densities);
  if (!hessian) return null;
  const bread = product(basis, new Cholesky(hessian).inverse());
  return scaleMatrix(product(bread, choleskyRoot(meat)), Math.sqrt(tau * (1 - tau)));
}

export async function sandwich(
  sample: Sample,
  meshes: readonly Mesh[],
  fits: readonly LevelFit[],
  context: RunContext,
): Promise<Uncertainty> {
  const { design, linearColumns, smooths } = sample;
  const warnings = new LevelWarnings();
  const roots: (DenseMatrix | null)[] = [];
  let parts: QuantileSandwich | undefined;
  for (const [k, fit] of fits.entries()) {
    await context.checkpoint();
    if (String(fit.lambdas) !== String(fits[k - 1]?.lambdas)) parts = openSandwich(sample, meshes, fit.lambdas);
    const root = parts ? rootAt(fit, parts) : null;
    if (!root)
      warnings.add(
        'no-inference',
        'No standard errors at %: too few rows lie near the fit and off it. Raise "lambda".',
        fit.tau,
      );
    roots.push(root);
  }
  warnings.flush(context.warn);
  const vertexNames = meshes.flatMap((mesh, term) =>
    Array.from({ length: countVertices(mesh) - 1 }, (_, k) => `${smooths[term].label}[${k + 1}]`),
  );
  const terms = [...linearColumns.map((j) => design.names[j]), ...vertexNames];
  const parameters = fits.map(({ tau, beta, pieces }) => {
    const atVertices = pieces.map(({ mesh, values }, term) =>
      applyStencil(interpolate(mesh, coordinatesOf(meshes[term])), values).subarray(1),
    );
    return { tau, terms, estimates: joined([beta, ...atVertices]) };
  });
  const df = Math.max(1, design.rowsUsed - Math.max(...fits.map((fit) => fit.df)));
  return { method: 'kernel', df, roots, correlation: 'bridge', parameters };
}
