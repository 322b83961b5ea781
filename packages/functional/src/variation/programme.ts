// Minimises Σ wᵢ·ρ_τ(yᵢ − xᵢ'β − Σⱼ gⱼ(zᵢⱼ)) + Σⱼ (λⱼ/2)·Σₖ |aⱼₖ'gⱼ| over β and the values of each gⱼ at the vertices of a given
// mesh. Each row a of a penalty is a row of the regression, with response 0, level 0.5 and weight λ.
import { requireSolved, type Constraints, type ProblemStep, type Runtime, type SparseMatrix } from '@tauline/core';
import { closing } from '@tauline/core/internal';
import { dot, mean, sum, toSparse } from '@tauline/numeric';
import { columnsOf, joined, mapColumns } from '@tauline/numeric/internal';
import { slopesOf } from './broken-line';
import { columnStarts, coordinatesOf, countVertices, curvatureOf, interpolate, roughnessOf, type Mesh } from './mesh';
import { applyStencil, assemble, rowSizes, scaleStencil, zeroRows, type Placed, type Stencil } from './stencil';
import type { Sample, Smooth } from './terms';

/**
 * With more vertices than this in surfaces and in lines of order 0, the interior point is not taken on to a vertex. Many more
 * rows of such a penalty are 0 than determine the fit, and the simplex would wander among them for minutes.
 */
const MOST_FOR_CROSSOVER = 300;
const INTERIOR = { crossover: false, tolerance: 1e-11, stepFraction: 0.99 };

/** The vertices of the terms that are always solved on them all. */
export function countFixedVertices({ smooths }: Sample): number {
  return sum(smooths.map(({ mesh, order }) => ('knots' in mesh && order === 1 ? 0 : countVertices(mesh))));
}

/** A function by its values at the vertices of a mesh. The first is 0. */
export interface Piece {
  readonly mesh: Mesh;
  readonly values: Float64Array;
}

export interface FittedPiece extends Piece {
  /** Of a broken line: the multiplier of the bend at each inner knot, from its penalty and any constraint together. */
  readonly multipliers: Float64Array;
}

export interface MeshFit {
  readonly beta: Float64Array;
  readonly pieces: readonly FittedPiece[];
  readonly objective: number;
  /** The multiplier of each row of the data, then of the others. */
  readonly dual: Float64Array;
  /** If not, the fit is an interior point near the optimum, whose zeros are only nearly 0. */
  readonly isVertex: boolean;
  /** The rows of the data that a vertex passes through. */
  readonly through: Int32Array;
}

export interface Setting {
  readonly tau: number;
  /** One for each smooth. */
  readonly lambdas: readonly number[];
}

/** Rows of one smooth, each divided by its largest entry. That keeps close knots from spoiling the columns. */
interface Rows extends Placed {
  readonly term: number;
  readonly kind: 'penalty' | 'curvature' | 'direction';
  /** What each row was multiplied by. */
  readonly factors: Float64Array;
}

/** The stencil of a kind of row, and the sign that it is given, if the smooth has such rows. */
function stencilOf(kind: Rows['kind'], smooth: Smooth, mesh: Mesh, lambda: number): [Stencil, number] | undefined {
  if (kind === 'penalty') return lambda > 0 ? [roughnessOf(mesh, smooth.order), 1] : undefined;
  if (kind === 'curvature') return smooth.curvature === 0 ? undefined : [curvatureOf(mesh), smooth.curvature];
  return smooth.direction === 0 ? undefined : [slopesOf(coordinatesOf(mesh)[0]), smooth.direction];
}

function endOf(blocks: readonly Placed[], first: number): number {
  return blocks.reduce((end, { stencil }) => end + stencil.rows, first);
}

/** The fits of one sample, on any meshes. */
export class Programme {
  /** The linear columns, less `#centres`. */
  readonly #linear: SparseMatrix;
  /** With an intercept, the mean of each other column that has no zero. A far-off column would cost digits. */
  readonly #centres: Float64Array;

  constructor(
    readonly sample: Sample,
    private readonly runtime: Runtime,
  ) {
    const { linear, design } = sample;
    const isCentred = (values: Float64Array, j: number): boolean =>
      design.schema.intercept && j > 0 && !values.includes(0);
    const centres = Float64Array.from(columnsOf(linear), (values, j) => (isCentred(values, j) ? mean(values) : 0));
    this.#centres = centres;
    this.#linear = toSparse(
      mapColumns(linear, (values, j) => (centres[j] === 0 ? values : values.map((value) => value - centres[j]))),
    );
  }

  /** Turns coefficients of the linear columns into those of the centred ones, or with a `sign` of −1 back. */
  #recentre(beta: Float64Array, sign: 1 | -1): Float64Array {
    return beta.map((value, j) => (j === 0 ? value + sign * dot(this.#centres, beta) : value));
  }

  #layOut(kinds: readonly Rows['kind'][], meshes: readonly Mesh[], { lambdas }: Setting, first: number): Rows[] {
    const starts = columnStarts(this.#linear.cols, meshes);
    const blocks: Rows[] = [];
    this.sample.smooths.forEach((smooth, term) => {
      for (const kind of kinds) {
        const found = stencilOf(kind, smooth, meshes[term], lambdas[term]);
        if (!found) continue;
        const [plain, sign] = found;
        const factors = rowSizes(plain).map((size) => sign / size);
        const stencil = scaleStencil(plain, (row) => factors[row]);
        blocks.push({ term, kind, stencil, factors, firstRow: endOf(blocks, first), firstColumn: starts[term] });
      }
    });
    return blocks;
  }

  /** An earlier fit on the new meshes. The rows of the penalties that are 0 there join its basis. */
  #startFrom(last: MeshFit, meshes: readonly Mesh[], blocks: readonly Rows[], rows: number): ProblemStep['start'] {
    const values = last.pieces.map((piece, term) =>
      piece.mesh === meshes[term]
        ? piece.values
        : applyStencil(interpolate(piece.mesh, coordinatesOf(meshes[term])), piece.values),
    );
    const tight = blocks.flatMap(({ term, kind, stencil, firstRow }) => {
      const first = kind === 'penalty' ? firstRow : rows + firstRow;
      return zeroRows(stencil, values[term]).map((row) => first + row);
    });
    return {
      coefficients: joined([this.#recentre(last.beta, 1), ...values.map((own) => own.subarray(1))]),
      basis: Int32Array.from([...tight, ...last.through]),
    };
  }

  /** @param y in place of the sample's response */
  solve(meshes: readonly Mesh[], setting: Setting, last?: MeshFit, y = this.sample.y): MeshFit {
    const { design, smooths } = this.sample;
    const starts = columnStarts(this.#linear.cols, meshes);
    const cols = starts[meshes.length];
    const observed = smooths.map(({ covariates }, term) => ({
      stencil: interpolate(meshes[term], covariates),
      firstRow: 0,
      firstColumn: starts[term],
    }));
    const penalties = this.#layOut(['penalty'], meshes, setting, y.length);
    const shapes = this.#layOut(['curvature', 'direction'], meshes, setting, 0);
    const rows = endOf(penalties, y.length);
    const count = endOf(shapes, 0);
    const x = assemble(rows, cols, [...observed, ...penalties], this.#linear);
    const inequalities: Constraints | undefined =
      count > 0 ? { a: assemble(count, cols, shapes), b: new Float64Array(count) } : undefined;

    const weights = new Float64Array(rows).fill(1);
    if (design.weights) weights.set(design.weights);
    for (const { term, factors, firstRow } of penalties)
      factors.forEach((factor, row) => (weights[firstRow + row] = setting.lambdas[term] / factor));
    const isLarge = countFixedVertices(this.sample) > MOST_FOR_CROSSOVER;
    const step = {
      y: joined([y, new Float64Array(rows - y.length)]),
      rowTau: new Float64Array(rows).fill(setting.tau).fill(0.5, y.length),
      weights,
      start: last && !isLarge ? this.#startFrom(last, meshes, [...penalties, ...shapes], rows) : undefined,
    };
    const { coefficients, objective, dual, basis } = closing(
      this.runtime.openSolver({ x, inequalities }, isLarge ? INTERIOR : {}),
      (session) => requireSolved(session.solve(step)),
    );

    const pieces = meshes.map((mesh, term) => {
      const values = joined([[0], coefficients.subarray(starts[term], starts[term + 1])]);
      const multipliers = new Float64Array('knots' in mesh && smooths[term].order === 1 ? mesh.knots.length - 2 : 0);
      for (const block of [...penalties, ...shapes]) {
        if (block.term !== term || block.kind === 'direction') continue;
        const first = block.kind === 'penalty' ? block.firstRow : rows + block.firstRow;
        multipliers.forEach((_, row) => (multipliers[row] += dual[first + row] * block.factors[row]));
      }
      return { mesh, values, multipliers };
    });
    const beta = this.#recentre(coefficients.slice(0, starts[0]), -1);
    return {
      beta,
      pieces,
      objective,
      dual,
      isVertex: basis.length > 0,
      through: basis.filter((row) => row >= 0 && row < y.length),
    };
  }
}
