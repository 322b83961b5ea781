// What broken lines and triograms have in common: each is given by its values at some vertices.
import { spreadPositions } from '@tauline/core/internal';
import { gather } from '@tauline/numeric';
import { bendsOf, interpolateLine, slopesOf } from './broken-line';
import type { Stencil } from './stencil';
import { creasesOf, hullVertices, interpolateSurface, triangulate, type Triangulation } from './triogram';

export type Mesh = { readonly knots: Float64Array } | Triangulation;

export function countVertices(mesh: Mesh): number {
  return 'knots' in mesh ? mesh.knots.length : mesh.u.length;
}

/** One array for each covariate. */
export function coordinatesOf(mesh: Mesh): Float64Array[] {
  return 'knots' in mesh ? [mesh.knots] : [mesh.u, mesh.v];
}

export function interpolate(mesh: Mesh, [first, second]: readonly Float64Array[]): Stencil {
  return 'knots' in mesh ? interpolateLine(mesh.knots, first) : interpolateSurface(mesh, first, second);
}

/** The rows that are positive where the function is convex. */
export function curvatureOf(mesh: Mesh): Stencil {
  return 'knots' in mesh ? bendsOf(mesh.knots) : creasesOf(mesh);
}

/** The rows whose sizes add up to the penalty. */
export function roughnessOf(mesh: Mesh, order: 0 | 1): Stencil {
  return order === 0 && 'knots' in mesh ? slopesOf(mesh.knots) : curvatureOf(mesh);
}

/** A mesh over the same region, on about `count` of the vertices. It keeps vertex 0. */
export function coarsen(mesh: Mesh, count: number): Mesh {
  if (countVertices(mesh) <= count) return mesh;
  const spread = spreadPositions(countVertices(mesh), count);
  if ('knots' in mesh) return { knots: gather(mesh.knots, spread) };
  const kept = [...spread, ...hullVertices(mesh)];
  return triangulate(gather(mesh.u, kept), gather(mesh.v, kept));
}

/** The columns of some meshes, which follow `first` others: where each mesh's begin, and then where the last ends. */
export function columnStarts(first: number, meshes: readonly Mesh[]): number[] {
  const starts = [first];
  meshes.forEach((mesh, k) => starts.push(starts[k] + countVertices(mesh) - 1));
  return starts;
}
