import { listSome, TaulineError, type Warn } from '@tauline/core';
import { column, columnBasis, fromColumns, multiply, range, takeColumns, type DenseMatrix } from '@tauline/numeric';
import type { ClusteredData } from '../clustered/read';
import { clusterStarts } from '../clustered/sample';
import type { LatentData, LatentParts } from '../latent/likelihood';
import { requireSpareRows, residualScale, whiten } from '../shared';

/** The columns of a mixture: first those that vary by class, then the common ones, made orthogonal in that order. */
export interface Layout {
  readonly data: LatentData;
  readonly back: DenseMatrix;
  /** Each one's column in the design. */
  readonly columns: readonly number[];
}

/** Without a random term, each row is a unit and every coefficient varies. */
export function layOut({ design, sample: { x, y, blocks }, terms }: ClusteredData, warn: Warn): Layout {
  if (terms.length > 1)
    throw new TaulineError('bad-formula', 'A mixture takes one grouping factor, as in (1 + x | id).');
  requireSpareRows(x);
  const names = terms[0]?.names ?? design.names;
  const absent = names.filter((name) => !design.names.includes(name));
  if (absent.length > 0)
    throw new TaulineError(
      'bad-formula',
      `Add ${listSome(absent.map((name) => `"${name}"`))} to the fixed terms: a coefficient that varies by class needs a mean.`,
    );
  const varying = names.map((name) => design.names.indexOf(name));
  const columns = [...varying, ...range(x.cols).filter((j) => !varying.includes(j))];
  const { x: all, back } = whiten(takeColumns(x, columns));
  const starts = blocks[0] ? clusterStarts(blocks[0]) : Int32Array.from(range(x.rows + 1));
  const units = starts.length - 1;
  const means = range(x.cols).map((j) => Float64Array.from(range(units), (i) => column(x, j)[starts[i]]));
  const constant = range(x.cols).filter((j) => blocks[0]?.codes.every((code, i) => column(x, j)[i] === means[j][code]));
  if (
    columnBasis(
      fromColumns(
        units,
        constant.map((j) => means[j]),
      ),
      1e-7,
    ).kept.length >= units
  )
    warn(
      'aliased',
      'The covariates already give each unit its own level, so the classes cannot be told apart from them.',
    );
  const [z, common] = [range(varying.length), range(x.cols).slice(varying.length)].map((chosen) =>
    takeColumns(all, chosen),
  );
  return { data: { x: common, z, y, starts, scale: residualScale(all, y) }, back, columns };
}

/** Each class's coefficients, in the order of `columns`. */
export function classCoefficients({ back, data }: Layout, { beta, phi, masses }: LatentParts): Float64Array[] {
  const q = data.z.cols;
  return range(masses.length).map((k) => multiply(back, [...phi.subarray(k * q, (k + 1) * q), ...beta]));
}

/** Every figure that is reported: the mean coefficients, then each class's mass and locations, then σ. */
export function reported(layout: Layout, parts: LatentParts): Float64Array {
  const classes = classCoefficients(layout, parts);
  const means = multiply(fromColumns(layout.back.rows, classes), parts.masses);
  return Float64Array.of(
    ...means,
    ...classes.flatMap((own, k) => [parts.masses[k], ...own.subarray(0, layout.data.z.cols)]),
    parts.sigma,
  );
}

/** What classes are sorted by: their coefficients, the first of them first. */
export function sortKey({ back, data }: Layout): (location: Float64Array) => Float64Array {
  return (location) => multiply(back, [...location, ...new Float64Array(data.x.cols)]);
}
