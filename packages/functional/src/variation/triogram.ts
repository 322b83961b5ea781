// A function of two covariates that is a plane on each Delaunay triangle (Koenker and Mizera 2004).
import { extent, gather } from '@tauline/numeric';
import { orderByKeys } from '@tauline/numeric/internal';
import Delaunator from 'delaunator';
import { emptyStencil, type Stencil } from './stencil';

/** Points that agree to this share of each range are one vertex. */
const SAME_POINT = 1e-10;
/** A triangle whose height is under this share of its length is three points on a line, but for rounding. */
const FLAT_TRIANGLE = 1e-9;
/** A point is in a triangle if no barycentric coordinate is further below 0 than this. */
const ON_EDGE = 1e-8;

export interface Triangulation {
  readonly u: Float64Array;
  readonly v: Float64Array;
  /** Three vertices for each. There are none if the points lie on a line. */
  readonly triangles: Int32Array;
}

/** Twice the signed area of the triangle of a point and the vertices a and b. */
function area({ u, v }: Pick<Triangulation, 'u' | 'v'>, a: number, b: number, atU: number, atV: number): number {
  return (u[a] - atU) * (v[b] - atV) - (u[b] - atU) * (v[a] - atV);
}

/** The Delaunay triangulation of the distinct points. They are sorted first, so that their order plays no part. */
export function triangulate(first: Float64Array, second: Float64Array): Triangulation {
  const keys = [first, second].map((values) => {
    const [least, most] = extent(values);
    return values.map((value) => Math.round((value - least) / (most - least || 1) / SAME_POINT));
  });
  const order = orderByKeys(keys);
  const kept = order.filter((row, k) => k === 0 || keys.some((key) => key[row] !== key[order[k - 1]]));
  const points = { u: gather(first, kept), v: gather(second, kept) };
  const { u, v } = points;
  const all = Delaunator.from(
    [...u.keys()],
    (k) => u[k] - u[0],
    (k) => v[k] - v[0],
  ).triangles;
  const [width, height] = [u, v].map(extent).map(([least, most]) => most - least);
  const squaredLength = (a: number, b: number): number => ((u[a] - u[b]) / width) ** 2 + ((v[a] - v[b]) / height) ** 2;
  const triangles: number[] = [];
  for (let k = 0; k < all.length; k += 3) {
    const [a, b, c] = all.subarray(k, k + 3);
    const longest = Math.max(squaredLength(a, b), squaredLength(b, c), squaredLength(c, a));
    if (Math.abs(area(points, a, b, u[c], v[c])) / (width * height) > FLAT_TRIANGLE * longest) triangles.push(a, b, c);
  }
  return { u, v, triangles: Int32Array.from(triangles) };
}

/** The triangles that may hold a point, from a grid of cells that each list those whose boxes meet them. */
function indexTriangles({ u, v, triangles }: Triangulation): (atU: number, atV: number) => readonly number[] {
  const side = Math.ceil(Math.sqrt(u.length / 2));
  const [columnOf, rowOf] = [u, v].map(extent).map(([least, most]) => {
    return (value: number): number =>
      Math.max(0, Math.min(side - 1, Math.floor((side * (value - least)) / (most - least))));
  });
  const cells = Array.from({ length: side * side }, (): number[] => []);
  for (let k = 0; k < triangles.length; k += 3) {
    const corners = triangles.subarray(k, k + 3);
    const [left, right] = extent(gather(u, corners)).map(columnOf);
    const [bottom, top] = extent(gather(v, corners)).map(rowOf);
    for (let row = bottom; row <= top; row++) for (let at = left; at <= right; at++) cells[row * side + at].push(k);
  }
  return (atU, atV) => cells[rowOf(atV) * side + columnOf(atU)];
}

/** The surface's value at each point, by its barycentric coordinates. Its shares are NaN outside the hull. */
export function interpolateSurface(mesh: Triangulation, atU: Float64Array, atV: Float64Array): Stencil {
  const { triangles } = mesh;
  const nearby = indexTriangles(mesh);
  const stencil = emptyStencil(atU.length, 3);
  stencil.shares.fill(NaN);
  for (let i = 0; i < atU.length; i++) {
    let best = -ON_EDGE;
    for (const k of nearby(atU[i], atV[i])) {
      const areas = [1, 2, 0].map((j) => area(mesh, triangles[k + j], triangles[k + ((j + 1) % 3)], atU[i], atV[i]));
      const shares = areas.map((part) => part / (areas[0] + areas[1] + areas[2]));
      if (!(Math.min(...shares) > best)) continue;
      best = Math.min(...shares);
      stencil.vertices.set(triangles.subarray(k, k + 3), 3 * i);
      stencil.shares.set(shares, 3 * i);
      if (best >= 0) break;
    }
  }
  return stencil;
}

/** Each inner edge as its ends a and b, then the far corners c and d of the two triangles that share it. */
function innerEdges({ u, triangles }: Triangulation): number[][] {
  const corners = new Map<number, number>();
  const edges: number[][] = [];
  for (let k = 0; k < triangles.length; k++) {
    const [a, b, c] = [0, 1, 2].map((j) => triangles[k - (k % 3) + ((k + j) % 3)]);
    const key = Math.min(a, b) * u.length + Math.max(a, b);
    const d = corners.get(key);
    if (d === undefined) corners.set(key, c);
    else edges.push([a, b, c, d]);
  }
  return edges;
}

/**
 * For each inner edge, its length times the jump of the gradient across it, which is positive where the surface is convex.
 * A corner c at height h over the edge, whose foot is a share t of the way from a to b, adds (g(c) − (1 − t)·g(a) − t·g(b)) / h.
 */
export function creasesOf(mesh: Triangulation): Stencil {
  const { u, v } = mesh;
  const edges = innerEdges(mesh);
  const stencil = emptyStencil(edges.length, 4);
  edges.forEach(([a, b, ...corners], row) => {
    const squaredLength = (u[b] - u[a]) ** 2 + (v[b] - v[a]) ** 2;
    const shares = stencil.shares.subarray(4 * row, 4 * row + 4);
    stencil.vertices.set([a, b, ...corners], 4 * row);
    corners.forEach((c, side) => {
      const lengthOverHeight = squaredLength / Math.abs(area(mesh, a, b, u[c], v[c]));
      const foot = ((u[c] - u[a]) * (u[b] - u[a]) + (v[c] - v[a]) * (v[b] - v[a])) / squaredLength;
      shares[0] -= (1 - foot) * lengthOverHeight;
      shares[1] -= foot * lengthOverHeight;
      shares[2 + side] = lengthOverHeight;
    });
  });
  return stencil;
}

/** The vertices on the hull. Each lies on an edge that only one triangle has. */
export function hullVertices(mesh: Triangulation): number[] {
  const surplus = new Int32Array(mesh.u.length);
  for (const vertex of mesh.triangles) surplus[vertex]++;
  for (const [a, b] of innerEdges(mesh)) {
    surplus[a]--;
    surplus[b]--;
  }
  return [...surplus.keys()].filter((vertex) => surplus[vertex] > 0);
}
