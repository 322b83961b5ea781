// The scans of the exact fit, in SQL. Each serves all the levels that are waiting for one.
import { all, any, apply, combination, minus, not, plus, times, total, treeOf } from '@tauline/export/internal';
import { when, type Tree } from '@tauline/export/internal';
import {
  column,
  dot,
  fromColumns,
  gather,
  median,
  product,
  range,
  residualsOf,
  sum,
  transpose,
  zeros,
} from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import type { Band, Candidate, MovedRows, SharedScans, Split, Verdict } from '@tauline/solvers/internal';
import { refuseChangedRows } from '../engines/session';
import type { Regression } from './prepare';

/** Tied rows are pooled by the side of so many columns' medians. */
const MOST_SIDES = 8;

export function residualAt({ x, y }: Regression, coefficients: Float64Array): Tree {
  return minus(y, combination(x, coefficients));
}

/** The pairs j ≤ k of columns whose product is not 0 in every row. */
export function overlappingPairs({ columns }: Regression): [number, number][] {
  const overlap = (j: number, k: number): boolean => {
    const first = columns[j].within;
    const second = columns[k].within;
    return !first || first.cell !== second?.cell || first.index === second.index;
  };
  return range(columns.length).flatMap((k) =>
    range(k + 1).flatMap((j): [number, number][] => (overlap(j, k) ? [[j, k]] : [])),
  );
}

/** ‖x′root‖, as the root of Σₖ xₖ·Σⱼ Qⱼₖxⱼ with Q = root·root′. No part is shared, so an engine can skip it in a row. */
function spreadOf(regression: Regression, root: DenseMatrix): Tree {
  const { x, columns } = regression;
  const square = product(root, transpose(root));
  const doubled = x.map(() => new Float64Array(x.length));
  for (const [j, k] of overlappingPairs(regression)) doubled[k][j] = (j < k ? 2 : 1) * column(square, k)[j];
  const terms = columns.map(({ within }, k) => {
    const term = times(x[k], combination(x, doubled[k]));
    return within ? when(apply('=', within.cell, within.index), term, 0) : term;
  });
  return apply('sqrt', apply('abs', total(terms)));
}

function isWithin(size: Tree, { width, tolerance }: Band, spread: Tree): Tree {
  if (width === Infinity) return treeOf(true);
  return apply('<=', size, width === 0 ? tolerance : plus(tolerance, times(width, spread)));
}

/** Merged rows, with the number of the table's rows that each stands for. */
type CountedRows = MovedRows & { readonly counts: Float64Array };

/** How many of some rows have changed sides by more than any rounding of the engine's could undo. */
function surelyCrossed(rows: CountedRows, { band, candidate }: Candidate): number {
  const before = residualsOf(rows, band.anchor);
  const after = residualsOf(rows, candidate);
  return sum(rows.counts.filter((_, i) => (before[i] < 0 ? after[i] : -after[i]) > 2 * band.tolerance));
}

export class SqlScans implements SharedScans {
  readonly count: number;
  /** By level, the number of rows on the plane that was verified last. */
  readonly onPlane = new Map<number, number>();
  /** The totals of `alongside`, once a candidate has been verified. */
  totals: number[] = [];
  readonly #regression: Regression;
  readonly #alongside: readonly Tree[];
  /** A whole number that depends on all the values of a row. Its sum is exact, in any order. */
  readonly fingerprint: Tree;
  #checksum: number | undefined;
  /** For each band, the rows outside it that were fetched last because they had crossed. */
  readonly #crossed = new Map<Band, CountedRows>();

  /** @param alongside terms to sum over all the rows, in a scan that is made anyway */
  constructor(regression: Regression, alongside: readonly Tree[]) {
    const values = [regression.y, regression.weight, ...regression.x];
    const mixture = values.map((_, k) => Math.sqrt(2 + k));
    this.count = regression.rows;
    this.fingerprint = apply('hash', combination(values, mixture));
    this.#regression = regression;
    this.#alongside = alongside;
  }

  requireSameRows(count: number, checksum: number): void {
    this.#checksum ??= checksum;
    if (count !== this.count || checksum !== this.#checksum) refuseChangedRows();
  }

  /** The cell into which a tied row is pooled. */
  #cell(): Tree {
    const { x, sample } = this.#regression;
    const side = (value: Tree, j: number): Tree => when(apply('>', value, median(column(sample.x, j))), 2 ** j, 0);
    return total(x.slice(0, MOST_SIDES + 1).map(side));
  }

  /**
   * One statement classifies each row once. Rows are grouped by their side of each band, and those in a band by their
   * values too. So a group is one row with its repeats, which comes as its values, or many rows, which come as means.
   */
  async split(bands: readonly Band[]): Promise<Split[]> {
    const regression = this.#regression;
    const { session, where, weight } = regression;
    const spread = spreadOf(regression, bands[0].root);
    const sides = bands.map((band) => {
      const residual = residualAt(regression, band.anchor);
      const sign = when(apply('<', residual, 0), -1, 1);
      return when(isWithin(apply('abs', residual), band, spread), 0, sign);
    });
    const isIn = (pooled: boolean): Tree =>
      any(sides.filter((_, k) => Boolean(bands[k].pooled) === pooled).map((side) => apply('=', side, 0)));
    const isSent = isIn(false);
    const values = [regression.y, ...regression.x];
    const varying = values.filter(({ type }) => type !== 'constant');
    const pools = bands.some(({ pooled }) => pooled) ? [when(isIn(true), this.#cell(), 0)] : [];
    const printed = session.print({
      values: [weight, this.fingerprint, ...varying.map((value) => times(weight, value))],
      keys: [...varying.map((value) => when(isSent, value)), ...sides, ...pools],
      where,
    });
    const [weights, fingerprints, ...sums] = printed.values.map((value) => `sum(${value})`);
    const { keys } = printed;
    const outputs = sums.map((own, k) => `coalesce(${keys[k]}, ${own} / ${weights})`);
    const selected = [
      'count(*)',
      fingerprints,
      weights,
      ...outputs,
      ...keys.slice(varying.length, varying.length + bands.length),
    ];
    const sql = `SELECT ${selected.join(',\n  ')}\n${printed.from}\nGROUP BY ${keys.join(', ')}`;
    const [counts, hashes, totals, ...rest] = await session.fetchNumbers(sql, selected.length);
    this.requireSameRows(sum(counts), sum(hashes));
    const [y, ...x] = values.map(({ type }) =>
      type === 'constant' ? totals.map(() => 1) : (rest.shift() as Float64Array),
    );
    return bands.map(({ tau }, k) => {
      const inside = range(totals.length).filter((i) => rest[k][i] === 0);
      const slopes = rest[k].map((side, i) => (side === 0 ? 0 : totals[i] * (side < 0 ? tau - 1 : tau)));
      const sent = x.map((own) => gather(own, inside));
      return {
        rows: { x: fromColumns(inside.length, sent), y: gather(y, inside), weights: gather(totals, inside) },
        linear: Float64Array.from(x, (own) => dot(own, slopes)),
      };
    });
  }

  /** The tests of a summed row that has changed sides, and of a pooled row that has left the plane. */
  #faults({ band, candidate }: Candidate): { residual: Tree; hasCrossed: Tree; hasLeft: Tree } {
    const regression = this.#regression;
    const before = residualAt(regression, band.anchor);
    const residual = residualAt(regression, candidate);
    const { tolerance } = band;
    const hasFlipped = when(apply('<', before, 0), apply('>', residual, tolerance), apply('<', residual, -tolerance));
    const isInside = (): Tree => isWithin(apply('abs', before), band, spreadOf(regression, band.root));
    return {
      residual,
      hasCrossed: when(hasFlipped, not(isInside()), false),
      hasLeft: band.pooled ? all([isInside(), apply('>', apply('abs', residual), tolerance)]) : treeOf(false),
    };
  }

  async #rowsWhere(test: Tree): Promise<CountedRows> {
    const { session, where, weight, y, x } = this.#regression;
    const { from, values, keys } = session.print({
      values: [weight],
      keys: [y, ...x].filter(({ type }) => type !== 'constant'),
      where: all([where, test]),
    });
    const sql = `SELECT count(*), sum(${values[0]}), ${keys.join(', ')}\n${from}\nGROUP BY ${keys.join(', ')}`;
    const [counts, weights, response, ...rest] = await session.fetchNumbers(sql, 2 + keys.length);
    const columns = x.map(({ type }) => (type === 'constant' ? weights.map(() => 1) : (rest.shift() as Float64Array)));
    return { x: fromColumns(weights.length, columns), y: response, weights, counts };
  }

  async verify(candidates: readonly Candidate[]): Promise<Verdict[]> {
    const { session, where, weight, x } = this.#regression;
    const faults = candidates.map((each) => this.#faults(each));
    const terms = faults.flatMap(({ residual, hasCrossed, hasLeft }, k) => {
      const { tau, tolerance } = candidates[k].band;
      const loss = times(weight, residual, when(apply('<', residual, 0), tau - 1, tau));
      const isOnPlane = apply('<=', apply('abs', residual), tolerance);
      return [loss, ...[hasCrossed, hasLeft, isOnPlane].map((test) => when(test, 1, 0))];
    });
    const more = this.totals.length > 0 ? [] : this.#alongside;
    const [count, checksum, ...found] = await session.sums([treeOf(1), this.fingerprint, ...terms, ...more], where);
    this.requireSameRows(count, checksum);
    if (more.length > 0) this.totals = found.slice(terms.length);
    const none = { x: zeros(0, x.length), y: new Float64Array(), weights: new Float64Array() };
    const verdicts: Verdict[] = [];
    for (const [k, { band, most }] of candidates.entries()) {
      const [loss, crossed, left, onPlane] = found.splice(0, terms.length / candidates.length);
      this.onPlane.set(band.tau, onPlane);
      const fetched = this.#crossed.get(band);
      // If the rows that were fetched account for all that cross, there are no others to fetch.
      const isSettled = crossed === (fetched ? surelyCrossed(fetched, candidates[k]) : 0);
      if (left > 0 || crossed > (band.pooled ? 0 : most)) verdicts.push({ loss, crossed: null });
      else if (isSettled) verdicts.push({ loss, crossed: none });
      else {
        const rows = await this.#rowsWhere(faults[k].hasCrossed);
        if (rows.y.length === 0) refuseChangedRows();
        this.#crossed.set(band, rows);
        verdicts.push({ loss, crossed: rows });
      }
    }
    return verdicts;
  }
}
