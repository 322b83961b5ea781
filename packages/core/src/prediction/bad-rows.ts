// What becomes of the rows that a fit cannot score: those with an unseen level, or outside the domain of a term.
import { sequence } from '@tauline/numeric/internal';
import type { ErrorCode } from '../codes';
import { counted, RowError, TaulineError, type Warn, type Warning } from '../errors';
import type { Frame } from '../frame/frame';
import type { Context, PredictionResult } from '../model';
import { renumberRows } from '../runtime/training-rows';
import { acceptedParts, type Part } from './halving';

/** These are faults of the call or of a whole column, whichever rows are given. */
const NOT_OF_ROWS: readonly ErrorCode[] = [
  'bad-option',
  'mixed-column',
  'not-estimable',
  'not-numeric',
  'unknown-column',
];

const CURABLE: readonly ErrorCode[] = ['unseen-level', 'not-finite'];

export const BAD_ROWS_CURE = 'To predict for the other rows, set "badRows" to "missing".';

type Predict = (data: Frame, context: Context) => PredictionResult;

function mayBeOfRows(error: unknown): error is TaulineError {
  return error instanceof TaulineError && error.kind === 'input' && !NOT_OF_ROWS.includes(error.code);
}

function without(rows: Int32Array, unwanted: Iterable<number>): Int32Array {
  const gone = new Set(unwanted);
  return rows.filter((row) => !gone.has(row));
}

/** The rows that are refused even alone. There are none if no rows at all are refused too. */
function refusedRows(data: Frame, rows: Int32Array, predict: (part: Frame) => unknown): number[] {
  const accepted = (some: Int32Array): Part<unknown>[] =>
    acceptedParts(some, (part) => predict(data.take(part)), mayBeOfRows);
  if (accepted(new Int32Array()).length === 0) return [];
  return [
    ...without(
      rows,
      accepted(rows).flatMap((part) => [...part.rows]),
    ),
  ];
}

/**
 * Predicts again and again, each time without the rows that the last refusal was about.
 * @param readsOtherRows whether the rows must keep their places, as for `lag`
 */
export function skipBadRows(
  data: Frame,
  predict: Predict,
  openContext: (warnings: Warning[]) => Context,
  warn: Warn,
  readsOtherRows: boolean,
): PredictionResult {
  let kept = sequence(data.rowCount);
  let dropped: number[] = [];
  for (;;) {
    // Where each row that the model sees lies in the data, if it does not see them all.
    const places = readsOtherRows || kept.length === data.rowCount ? undefined : kept;
    const seen = places ? data.take(places) : data;
    const warnings: Warning[] = [];
    const context = openContext(warnings);
    let named: number[] | undefined;
    const code: Context['code'] = (frame, schema, request) => {
      // The rows of a frame that the model made for itself are not the user's.
      if (frame !== seen) return context.code(frame, schema, request);
      const only = places ? request?.only : without(request?.only ?? sequence(data.rowCount), dropped);
      try {
        return context.code(frame, schema, { ...request, only } as never);
      } catch (error) {
        if (error instanceof RowError) named = Array.from(error.rows, (row) => places?.[row] ?? row);
        throw error;
      }
    };
    try {
      const result = predict(seen, { ...context, code });
      for (const each of warnings) warn(each.code, renumberRows(each.message, places));
      return places ? { ...result, rows: result.rows?.map((row) => places[row]) ?? places } : result;
    } catch (error) {
      if (!mayBeOfRows(error)) throw error;
      error.message = renumberRows(error.message, places);
      const bad = named ?? (readsOtherRows ? [] : refusedRows(data, kept, (part) => predict(part, openContext([]))));
      const left = without(kept, bad);
      if (left.length === kept.length) throw error;
      warn(error.code, `No result for ${counted(kept.length - left.length, 'row')}. ${error.message}`);
      kept = left;
      dropped = dropped.concat(bad);
    }
  }
}

/** A refusal of some rows, with the way to go on without them. */
export function withCure(error: unknown): unknown {
  if (error instanceof TaulineError && CURABLE.includes(error.code) && !error.message.endsWith(BAD_ROWS_CURE))
    error.message += ` ${BAD_ROWS_CURE}`;
  return error;
}

/** Refuses the rows that were passed over for a missing value. */
export function refuseMissing({ rows }: PredictionResult, warnings: readonly Warning[]): void {
  const gap = warnings.find(({ code }) => code === 'missing-inputs');
  if (!gap) return;
  const predicted = new Set(rows);
  let first = 0;
  while (predicted.has(first)) first++;
  const where = rows ? ` The first is row ${first + 1}.` : '';
  throw new TaulineError('missing-inputs', `${gap.message}${where} ${BAD_ROWS_CURE}`);
}
