import { gather } from '@tauline/numeric';
import { defineBootstrap } from '@tauline/resample/internal';
import { unsupportedColumns } from '../prepare';
import { rowsWhere, takeSample } from '../sample';
import { fitMargins, type Gaps, type Margins } from './margins';
import type { Plan } from './options';
import { condition, estimateGaps } from './quantiles';

export interface Draw {
  readonly margins: Margins;
  readonly estimates: (Float64Array | null)[][];
}

/** Draws subjects and repeats every stage. Null if the draw does not determine the model. */
export const sequentialDraw = defineBootstrap({
  name: 'sequential-gaps-replicate',
  async draw(
    { gaps, plan, earlier }: { gaps: Gaps; plan: Plan; earlier: Margins },
    { runtime, weights },
  ): Promise<Draw | null> {
    const copies = weights();
    const rows = rowsWhere(copies.length, (i) => copies[i]);
    const later = rowsWhere(gaps.owners.length, (k) => copies[gaps.owners[k]]);
    const places = new Int32Array(copies.length);
    rows.forEach((i, place) => (places[i] = place));
    const drawn = {
      first: takeSample({ ...gaps.first, weights: copies }, rows),
      second: takeSample({ ...gaps.second, weights: gather(copies, gaps.owners) }, later),
      owners: later.map((k) => places[gaps.owners[k]]),
    };
    if ([drawn.first, drawn.second].some((sample) => unsupportedColumns(sample).length > 0)) return null;
    const margins = await fitMargins(drawn, plan, { earlier });
    return margins.converged
      ? { margins, estimates: estimateGaps(condition(drawn, margins), plan.method, plan, runtime) }
      : null;
  },
});
