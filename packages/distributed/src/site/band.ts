import { checkLoss, column, multiplyTransposed, product, residualsOf, takeRows } from '@tauline/numeric';
import type { DenseMatrix } from '@tauline/numeric';
import type { Site } from './site';

export interface BandRequest {
  readonly tau: number;
  /** The smoothed fit, whose residuals give each row its presumed sign. */
  readonly anchor: Float64Array;
  /** R⁻¹, where R′R is the pooled mean of xx′. A row is in the band if |residual| ≤ `width`·‖x′R⁻¹‖. */
  readonly whitener: DenseMatrix;
  readonly width: number;
  /** The width whose rows were sent before. */
  readonly sentWidth?: number;
  /** The fits whose rows of wrong sign were sent before. */
  readonly settled: readonly Float64Array[];
  /** The fit to check. */
  readonly candidate?: Float64Array;
  /** If a greater share of the rows has the wrong sign, the reply holds no rows. */
  readonly mostWrong: number;
}

export interface BandReply extends Required<Site> {
  /** Σ w·ψ·x over the rows never sent, with ψ the slope of the check loss on their presumed side. */
  readonly rest: Float64Array;
  readonly wrong: number;
  readonly withheld: boolean;
  readonly checkLoss: number;
}

/** Equal rows become one, with their total weight. */
function merged({ x, y, weights }: Site, rows: readonly number[]): Required<Site> {
  const groups = new Map<string, { row: number; weight: number }>();
  for (const row of rows) {
    let key = String(y[row]);
    for (let j = 0; j < x.cols; j++) key += ` ${x.data[j * x.rows + row]}`;
    const group = groups.get(key) ?? { row, weight: 0 };
    group.weight += weights?.[row] ?? 1;
    groups.set(key, group);
  }
  const chosen = [...groups.values()].map(({ row }) => row);
  return {
    x: takeRows(x, chosen),
    y: Float64Array.from(chosen, (row) => y[row]),
    weights: Float64Array.from(groups.values(), ({ weight }) => weight),
  };
}

/** The rows not sent before that lie in the band or change sign at the candidate. The site remembers nothing. */
export function band(site: Site, request: BandRequest): BandReply {
  const { x, y, weights } = site;
  const { tau, width, sentWidth, settled, candidate } = request;
  const residuals = residualsOf(site, request.anchor);
  const white = product(x, request.whitener);
  const reach = new Float64Array(x.rows);
  for (let j = 0; j < x.cols; j++) {
    const values = column(white, j);
    for (let i = 0; i < x.rows; i++) reach[i] += values[i] * values[i];
  }
  const within = (i: number, limit: number): boolean => Math.abs(residuals[i]) <= limit * Math.sqrt(reach[i]);
  const flips = (i: number, moved: Float64Array): boolean =>
    (residuals[i] < 0 ? moved[i] : -moved[i]) > 1e-13 * (Math.abs(y[i]) + Math.abs(residuals[i]));
  const sent = new Uint8Array(x.rows);
  if (sentWidth !== undefined) for (let i = 0; i < x.rows; i++) if (within(i, sentWidth)) sent[i] = 1;
  for (const beta of settled) {
    const moved = residualsOf(site, beta);
    for (let i = 0; i < x.rows; i++) if (flips(i, moved)) sent[i] = 1;
  }
  const moved = candidate ? residualsOf(site, candidate) : residuals;
  const fresh: number[] = [];
  const slopes = new Float64Array(x.rows);
  let wrong = 0;
  for (let i = 0; i < x.rows; i++) {
    if (sent[i]) continue;
    if (flips(i, moved)) wrong++;
    if (flips(i, moved) || within(i, width)) fresh.push(i);
    else slopes[i] = (weights ? weights[i] : 1) * (residuals[i] < 0 ? tau - 1 : tau);
  }
  const withheld = wrong > 10 + request.mostWrong * x.rows;
  const rest = multiplyTransposed(x, slopes);
  return { ...merged(site, withheld ? [] : fresh), rest, wrong, withheld, checkLoss: checkLoss(moved, tau, weights) };
}
