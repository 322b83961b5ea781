// The exact fit of rows that stay elsewhere, after Portnoy and Koenker (1997). Rows near a first fit are moved, and the
// others enter as one linear term that presumes their signs:
//
//     minimise  Σ w·ρ_τ(y − x′β) over the rows moved  −  linear′β.
//
// That term never exceeds their loss, and equals it where the signs hold, so a solution that changes no sign is optimal.
import { requireSolved, TaulineError, type RunContext } from '@tauline/core';
import { multiplyTransposed, range, residualsOf } from '@tauline/numeric';
import { difference, takeWeighted } from '@tauline/numeric/internal';
import { bandOfSample, sampleSize } from './first-band';
import { joinRows, rowKey } from './scan-rows';
import type { Band, MovedRows, Scans, Split } from './scans';

/** A band that fails is widened threefold, and after so many failures far more. */
const PATIENT_BANDS = 30;

type Tools = Pick<RunContext, 'runtime' | 'settings' | 'checkpoint'>;

export interface RemoteSolution {
  readonly coefficients: Float64Array;
  readonly status: 'optimal' | 'not-unique';
  /** The check loss of all the rows. */
  readonly objective: number;
  /** The rows of the problem that was solved last. */
  readonly rowsMoved: number;
}

/** The crossed rows that are still in the linear term. */
function notYetMoved(crossed: MovedRows, moved: MovedRows): MovedRows {
  const responses = new Set(crossed.y);
  const known = new Set<string>();
  moved.y.forEach((response, i) => responses.has(response) && known.add(rowKey(moved, i)));
  const fresh = range(crossed.y.length).filter((i) => !known.has(rowKey(crossed, i)));
  return takeWeighted(crossed, fresh);
}

/** Takes rows out of the linear term, where each had the sign opposite to that of its residual at the candidate. */
function withRows({ rows, linear }: Split, crossed: MovedRows, candidate: Float64Array, tau: number): Split {
  const slopes = residualsOf(crossed, candidate).map((r, i) => crossed.weights[i] * (r > 0 ? tau - 1 : tau));
  return { rows: joinRows([rows, crossed]), linear: difference(linear, multiplyTransposed(crossed.x, slopes)) };
}

/** Solves and verifies, taking in the rows that cross. It gives nothing if the band is too narrow. */
async function solveOnBand(scans: Scans, band: Band, tools: Tools): Promise<RemoteSolution | undefined> {
  const { tau } = band;
  let problem = await scans.split(band);
  while (problem.rows.y.length > 0) {
    const { rows, linear } = problem;
    const [solution] = await tools.runtime.solve({ ...rows, linear, tau }, { signal: tools.settings.signal });
    if (solution.status === 'unbounded') break;
    const { coefficients } = requireSolved(solution);
    const { crossed, loss } = await scans.verify(band, coefficients, rows.y.length);
    if (!crossed) break;
    // A cell's mean row may equal a summed row, so only unpooled rows are known by their values.
    if (band.pooled && crossed.y.length > 0) break;
    const fresh = notYetMoved(crossed, rows);
    if (fresh.y.length === 0) {
      const status = solution.status === 'not-unique' ? 'not-unique' : 'optimal';
      return { coefficients, status, objective: loss, rowsMoved: rows.y.length };
    }
    problem = withRows(problem, fresh, coefficients, tau);
  }
  return undefined;
}

/** The verified optimum, from a band about any fit. The nearer that is to the optimum, the fewer rows move. */
export async function solveFromBand(scans: Scans, first: Band, tools: Tools): Promise<RemoteSolution> {
  const onTies = first.pooled && (await solveOnBand(scans, { ...first, width: 0 }, tools));
  if (onTies) return onTies;
  let { width } = first;
  for (let failures = 0; ; failures++) {
    await tools.checkpoint();
    const solution = await solveOnBand(scans, { ...first, width, pooled: false }, tools);
    if (solution) return solution;
    if (!Number.isFinite(width)) {
      const message = 'The fit could not be verified even on all the rows. Check that they do not change during it.';
      throw new TaulineError('not-converged', message, { kind: 'failure' });
    }
    width = width * (failures < PATIENT_BANDS ? 3 : 1e6) || Infinity;
  }
}

/** The verified optimum at each level, from one sample. */
export async function solveFromSample(
  scans: Required<Scans>,
  { cols, tau }: { readonly cols: number; readonly tau: readonly number[] },
  tools: Tools,
): Promise<RemoteSolution[]> {
  const sample = await scans.sample(sampleSize(scans.count, cols));
  const solutions: RemoteSolution[] = [];
  for (const level of tau)
    solutions.push(await solveFromBand(scans, bandOfSample(sample, scans.count, level, tools.runtime), tools));
  return solutions;
}
