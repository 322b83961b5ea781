import { Cholesky, dot, multiply, multiplyTransposed, symmetricEigen, type DenseMatrix } from '@tauline/numeric';

// Steps that raise the model g'd − d'Bd/2, where B stands for minus the Hessian.

function withRidge(b: DenseMatrix, ridge: number): DenseMatrix {
  const data = b.data.slice();
  for (let j = 0; j < b.cols; j++) data[j * b.cols + j] += ridge * (Math.abs(data[j * b.cols + j]) || 1);
  return { ...b, data };
}

/** Solves (B + ridge·diag B)d = g. Where that is not positive definite, curvatures count by their size alone. */
export function newtonStep(b: DenseMatrix, g: Float64Array, ridge = 0): Float64Array {
  const ridged = ridge > 0 ? withRidge(b, ridge) : b;
  const factor = new Cholesky(ridged);
  if (factor.rank === b.cols) return factor.solve(g);
  const { values, vectors } = symmetricEigen(ridged);
  const floor = 1e-10 * Math.max(Math.abs(values[0]), Math.abs(values[b.cols - 1])) || 1;
  return multiply(
    vectors,
    multiplyTransposed(vectors, g).map((value, k) => value / Math.max(Math.abs(values[k]), floor)),
  );
}

/** The best step within a radius (Moré and Sorensen 1983), through the eigenvalues. */
export function trustRegionStep(b: DenseMatrix, g: Float64Array, radius: number): Float64Array {
  const { values, vectors } = symmetricEigen(b);
  const along = multiplyTransposed(vectors, g);
  const step = (shift: number): Float64Array => along.map((value, k) => value && value / (values[k] + shift));
  const fits = (shift: number): boolean => Math.hypot(...step(shift)) <= radius;
  let low = Math.max(0, -values[b.cols - 1]);
  if (low === 0 && fits(0)) return multiply(vectors, step(0));
  let high = low + Math.hypot(...g) / radius;
  for (let round = 0; round < 50; round++) {
    const middle = (low + high) / 2;
    if (fits(middle)) high = middle;
    else low = middle;
  }
  return multiply(vectors, step(high));
}

/** The double dogleg of Dennis and Mei (1979): from the Cauchy point towards a shortened Newton step. */
export function doglegStep(b: DenseMatrix, g: Float64Array, radius: number): Float64Array {
  const newton = newtonStep(b, g);
  const reach = Math.hypot(...newton);
  const square = dot(g, g);
  const bend = dot(g, multiply(b, g));
  const share = 0.2 + (0.8 * square * square) / (bend * dot(g, newton));
  if (share * reach <= radius) return newton.map((value) => value * Math.min(1, radius / reach));
  const cauchy = g.map((value) => value * Math.min(square / bend, radius / Math.sqrt(square)));
  const leg = newton.map((value, j) => share * value - cauchy[j]);
  const a = dot(leg, leg);
  const half = dot(cauchy, leg);
  const c = Math.min(0, dot(cauchy, cauchy) - radius * radius);
  const t = (Math.sqrt(half * half - a * c) - half) / a || 0;
  return cauchy.map((value, j) => value + t * leg[j]);
}

/** The BFGS update for a move and the fall in the gradient over it, damped as Powell (1978) does to stay positive definite. */
export function updateBfgs(b: DenseMatrix, move: Float64Array, fall: Float64Array): void {
  const expected = multiply(b, move);
  const bend = dot(move, expected);
  if (!(bend > 0)) return;
  const share = dot(move, fall) >= 0.2 * bend ? 1 : (0.8 * bend) / (bend - dot(move, fall));
  const used = fall.map((value, j) => share * value + (1 - share) * expected[j]);
  const seen = dot(move, used);
  for (let j = 0; j < b.cols; j++) {
    for (let i = 0; i < b.cols; i++)
      b.data[j * b.cols + i] += (used[i] * used[j]) / seen - (expected[i] * expected[j]) / bend;
  }
}
