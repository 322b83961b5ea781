import { counted, refuseOption, TaulineError, type Warn } from '@tauline/core';
import { listQuoted } from '@tauline/core/internal';
import { column, columnBasis, fromColumns, gather, multiply, range, takeColumns } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import type { ClusteredData } from '../clustered/read';
import { clusterSizes, clusterStarts } from '../clustered/sample';
import type { LatentData, LatentParts } from '../latent/likelihood';
import { ALIAS_TOLERANCE, orthogonalise, requireSpareRows, residualScale } from '../shared';

/** The columns of a mixture: first those that vary by class, then the common ones, made orthogonal in that order. */
export interface Layout {
  readonly data: LatentData;
  readonly back: DenseMatrix;
  /** Each one's column in the design. */
  readonly columns: readonly number[];
  /** The reverse: each column of the design's place among them. */
  readonly places: readonly number[];
}

/** Without a random term, each row is a unit and every coefficient varies. */
export function layOut({ design, sample, terms }: ClusteredData, warn: Warn): Layout {
  const { x, y, weights, blocks } = sample;
  if (terms.length > 1)
    throw new TaulineError('bad-formula', 'A mixture takes one grouping factor, as in (1 + x | id).');
  if (weights && terms.length === 0)
    refuseOption('weights', 'needs units, as in (1 | id). Without them, repeat the rows');
  requireSpareRows(x);
  const names = terms[0]?.names ?? design.names;
  const absent = names.filter((name) => !design.names.includes(name));
  if (absent.length > 0)
    throw new TaulineError(
      'bad-formula',
      `Add ${listQuoted(absent)} to the fixed terms: a coefficient that varies by class needs a mean.`,
    );
  const varying = names.map((name) => design.names.indexOf(name));
  const columns = [...varying, ...range(x.cols).filter((j) => !varying.includes(j))];
  const { x: all, back } = orthogonalise(takeColumns(x, columns));
  const starts = blocks[0] ? clusterStarts(blocks[0]) : sequence(x.rows + 1);
  const units = starts.length - 1;
  const firsts = range(x.cols).map((j) => gather(column(x, j), starts.subarray(0, units)));
  const constant = firsts.filter((own, j) => blocks[0]?.codes.every((code, i) => column(x, j)[i] === own[code]));
  if (columnBasis(fromColumns(units, constant), ALIAS_TOLERANCE).kept.length >= units)
    warn(
      'aliased',
      'The covariates already give each unit its own level, so the classes cannot be told apart from them.',
    );
  const lone = blocks[0] ? clusterSizes(blocks[0]).filter((size) => size === 1).length : 0;
  if (lone > 0)
    warn(
      'one-row-clusters',
      `There is only one row in ${counted(lone, 'unit')}. Such a row is kept, but says little of its class.`,
    );
  const z = takeColumns(all, range(varying.length));
  const common = takeColumns(all, range(x.cols).slice(varying.length));
  return {
    data: { x: common, z, y, weights, starts, scale: residualScale(all, y) },
    back,
    columns,
    places: range(x.cols).map((j) => columns.indexOf(j)),
  };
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
