import { dot, gather, invertUpper, median, select, type Cholesky } from '@tauline/numeric';
import { sequence } from '@tauline/numeric/internal';
import { descend, expectedCrossings, startAtLeastSquares } from './descent';
import { solveDirectly } from './direct';
import { perturb, spacedRows, typicalSize } from './jitter';
import { MOST_METRIC_COLUMNS, using, type Programme } from './programme';
import type { Outcome, Search } from './search';
import { simplex } from './simplex';

// Preprocessing after Portnoy and Koenker (1997). Only the rows near the fit can change sign, so the others are folded
// into the linear term, and their signs are checked afterwards. A band is itself solved this way, on a narrower one.

/** Rows in the band for each expected crossing: about four standard deviations of the move, on each side. */
const WIDTH = 8;

/** The edge of a band is found on a sample that has this many rows in it. */
const PROBES_IN_BAND = 50;

function bandSize(crossings: number, cols: number): number {
  return WIDTH * crossings + 2 * cols + 24;
}

/** Whether a band could save more than it costs. */
export function isWorthBanding({ rows, cols }: { rows: number; cols: number }, isDense: boolean): boolean {
  return isDense ? rows > 16 * cols + 500 : cols <= MOST_METRIC_COLUMNS && rows > 60 * cols + 2000;
}

/** The root leverage of each row. Constraints and the rows of rare factor levels get infinity: they are in every band. */
export function measureSpread(programme: Programme, metric: Cholesky): Float64Array | undefined {
  const { held, panels, rows, cols, constraints } = programme;
  const spread = held.rowNorms(panels ? invertUpper(metric.upper) : metric.inverse(), programme.takeSpread());
  const largest = programme.kernels.markOver(rows, spread, 8 * Math.sqrt(cols / rows));
  // A leverage over 1, or NaN, shows that the metric's sample missed something.
  return largest < Math.max(1.5, 8.001 * Math.sqrt(cols / rows))
    ? spread.fill(Infinity, rows - constraints)
    : undefined;
}

/** How far the fit must move to reach each probed row. Returns the number that it need not move for. */
function scoreProbes(
  { residuals, lower, upper, isWeighted }: Programme,
  spread: Float64Array,
  probes: Int32Array,
  scores: Float64Array,
): number {
  let sure = 0;
  for (let k = 0; k < probes.length; k++) {
    const i = probes[k];
    const score = Math.abs(residuals[i]) / spread[i];
    scores[k] = (!isWeighted || upper[i] > lower[i]) && spread[i] > 0 ? score : Infinity;
    sure += Number(scores[k] === 0);
  }
  return sure;
}

/** About `size` rows with weight: those whose residuals the smallest move of the fit could take to zero. */
function nearestRows(programme: Programme, spread: Float64Array, size: number): Int32Array {
  const { rows, kernels, residuals, rates, lower, upper, isWeighted } = programme;
  const probes = spacedRows(rows, (PROBES_IN_BAND * rows) / size);
  // The rates are free between line searches.
  const scores = rates.subarray(0, probes.length);
  // The scores of 0 belong to rows that are in the band whatever its size.
  const sure = scoreProbes(programme, spread, probes, scores);
  const rank = Math.floor((size * probes.length) / rows);
  const cutoff = Math.max(1e-300, select(scores, Math.min(scores.length - 1, rank + sure)));
  const count = kernels.nearZero(rows, residuals, spread, cutoff, rates);
  const near = new Int32Array(rates.buffer, rates.byteOffset, count);
  if (!isWeighted) return near.slice();
  let kept = 0;
  for (let k = 0; k < count; k++) if (upper[near[k]] > lower[near[k]]) near[kept++] = near[k];
  return near.slice(0, kept);
}

function solveWhole(programme: Programme, search: Search, crossings: number): Outcome {
  if (search.method !== 'auto') return solveDirectly(programme, search, search.method);
  const { cols, basis, panels } = programme;
  // A sparse step of the interior point costs only a few pivots.
  if (!panels && (basis.length === 0 || crossings > 20)) return solveDirectly(programme, search, 'interior-point');
  // Pivots grow faster than p in number, while the interior point takes a dozen or two steps of p pivots' cost each.
  const far =
    basis.length === 0 ? cols >= 250 || (cols >= 60 && crossings > 3 * cols) : cols >= 60 && crossings > 20 * cols;
  return solveDirectly(programme, search, far ? 'interior-point' : 'simplex');
}

/** Solves a programme from its point, on bands if it has a `spread`. */
function solveNested(programme: Programme, search: Search, metric: Cholesky): Outcome {
  const { rows, cols, coefficients, spread } = programme;
  const tolerance = (): number => search.residualTolerance(coefficients);
  let { objective } = programme.scan(tolerance());
  let crossings: number | undefined = expectedCrossings(programme, search, metric);
  const banded = spread !== undefined && isWorthBanding(programme, programme.panels !== undefined);
  const target = Math.max(programme.basis.length > 0 ? 3 * cols : 0.5 * cols, banded ? rows / (5 * WIDTH) : 0, 10);
  if (crossings > target && programme.constraints === 0) {
    crossings = descend(programme, search, metric, target);
    if (crossings === undefined) return 'unbounded';
    // Each dual is still the slope of its row's loss.
    objective = programme.kernels.dot(rows, programme.residuals, programme.dual) - dot(programme.linear, coefficients);
  }
  for (let size = bandSize(crossings, cols); banded && size < 0.6 * rows; size *= 2) {
    const members = nearestRows(programme, spread, size);
    if (members.length > 0.75 * rows || members.length === 0) break;
    search.use('band');
    const before = { coefficients: coefficients.slice(), basis: programme.basis };
    const outcome = using(programme.subset(members), (band) => {
      band.multiplyTransposed(band.dual).forEach((value, j) => (band.linear[j] = programme.gradient[j] - value));
      const result = solveNested(band, search, metric);
      if (result !== 'unbounded') programme.adopt(band, members);
      return result;
    });
    if (outcome === 'iteration-limit') return outcome;
    if (outcome === 'optimal') {
      const check = programme.scan(tolerance(), false);
      // A coefficient that the band leaves free may yet be tied down by the rows outside it.
      if (check.changed === 0) return programme.basis.some((i) => i < 0) ? simplex(programme, search) : outcome;
      if (check.objective < objective) {
        objective = check.objective;
        programme.updateGradient();
        continue;
      }
      coefficients.set(before.coefficients);
      programme.basis = before.basis;
      programme.scan(tolerance());
    }
    size *= 2;
  }
  return solveWhole(programme, search, crossings);
}

/** Finds a first point, from a sample when there are many rows. */
function start(programme: Programme, search: Search, metric: Cholesky, kinked: boolean): void {
  const { rows, cols, constraints } = programme;
  const dataRows = rows - constraints;
  const size = Math.min(dataRows / 6, Math.sqrt(cols) * dataRows ** (2 / 3));
  if (!programme.spread || size < 20 * cols + (kinked ? 200 : 2000)) return startAtLeastSquares(programme, metric);
  const members = new Int32Array(Math.ceil(size) + constraints);
  members.set(spacedRows(dataRows, size));
  members.set(sequence(constraints, dataRows), members.length - constraints);
  using(programme.subset(members), (sample) => {
    programme.linear.forEach((value, j) => (sample.linear[j] = (value * size) / dataRows));
    start(sample, search, metric, kinked);
    const fallback = sample.coefficients.slice();
    sample.scan(0);
    // Descent stalls at the kinks that ties and constraints make; there the sample is solved exactly.
    const found = kinked
      ? solveNested(sample, search, metric) === 'optimal'
      : descend(sample, search, metric, Math.sqrt(size * cols) / 12) !== undefined;
    programme.coefficients.set(found ? sample.coefficients : fallback);
    for (let k = 1; k <= constraints; k++) programme.dual[rows - k] = (sample.dual[sample.rows - k] * dataRows) / size;
  });
}

/** How much to perturb a response so that its ties do not crowd every band; 0 if it has few. */
function tieBreak({ y, rows, constraints }: Programme): number {
  const probes = gather(y, spacedRows(rows - constraints, 128)).sort();
  let repeats = 0;
  for (let k = 1; k < probes.length; k++) repeats += Number(probes[k] === probes[k - 1]);
  if (repeats < 8) return 0;
  const centre = median(probes);
  return Math.max(1e-6 * typicalSize(probes, 0, centre), 1e-9 * Math.abs(centre)) || 1e-7 * (typicalSize(y, 0) || 1);
}

/** Solves a programme by descent and bands, from its point if it is `warm`. */
export function solveOnBands(programme: Programme, search: Search, metric: Cholesky, warm: boolean): Outcome {
  const size = programme.spread && programme.rows > 2000 ? tieBreak(programme) : 0;
  const original = size > 0 ? programme.y.slice() : undefined;
  if (original) perturb(programme.y.subarray(0, programme.rows - programme.constraints), size);
  if (!warm) start(programme, search, metric, size > 0 || programme.constraints > 0);
  const outcome = solveNested(programme, search, metric);
  if (!original) return outcome;
  programme.y.set(original);
  search.looseness = Math.max(search.looseness, 30);
  return outcome === 'optimal' ? simplex(programme, search) : outcome;
}
