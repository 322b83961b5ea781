// `subset` and `by` for rows that stay in the database.
import { counted, splitRows, TaulineError, type Fit, type FitGroup, type Runtime } from '@tauline/core';
import type { RunOptions, Warning } from '@tauline/core';
import { columnTypeOf, combineGroups, parseExpression } from '@tauline/core/internal';
import { all, missing, Translator, treeOf, Untranslatable, type Tree } from '@tauline/export/internal';
import { sum } from '@tauline/numeric';
import { frameOf, type Session } from '../engines/session';
import { fitExactly } from './exact';
import { Learner } from './learn';
import type { LinearOptions } from './prepare';
import { cellsOf, countBy } from './survey';

/** Up to so many rows, fetching them is quicker than any scans. */
export const FEW_ROWS = 5000;

async function subsetTest(session: Session, subset: string | undefined, warnings: Warning[]): Promise<Tree> {
  if (subset === undefined) return treeOf(true);
  const node = parseExpression(subset);
  const translator = new Translator(session.kinds, {});
  const learner = new Learner(session, translator, () => {});
  await learner.summaries([node], treeOf(true));
  await learner.words([node]);
  const value = translator.translate(node);
  if (value.kind !== 'boolean') throw new Untranslatable(`"${subset}" is not a comparison`);
  const unknown = await session.countUpTo(Number.MAX_SAFE_INTEGER, missing(value.tree));
  session.scans++;
  if (unknown > 0)
    warnings.push({
      code: 'rows-dropped',
      message: `Left out ${counted(unknown, 'row')} in which "${subset}" is missing.`,
    });
  return value.tree;
}

async function fitGroups(
  session: Session,
  scope: Tree,
  by: readonly string[],
  fitOne: (scope: Tree) => Promise<Fit>,
): Promise<Fit> {
  const translator = new Translator(session.kinds, {});
  const keys = by.map((name) => translator.column(name));
  const [counts, fetched] = await countBy(session, keys, scope);
  const columns = fetched.map((column, k) => ({ ...column, kind: session.kinds.get(by[k]) }) as typeof column);
  const frame = frameOf(by, columns);
  if (by.some((name) => frame.column(name).kind !== session.kinds.get(name)))
    throw new Untranslatable('"by" holds numbers or dates as text');
  const split = splitRows(frame, by);
  if (sum(counts) < FEW_ROWS * split.length) throw new Untranslatable('its groups are small');
  const groups: FitGroup[] = [];
  let failure = new TaulineError('no-rows', 'No row has a value for "by".');
  for (const { label, levels, rows } of split) {
    const [{ test }] = cellsOf(keys, fetched, rows, counts);
    try {
      groups.push({ label, levels, fit: await fitOne(all([scope, test])) });
    } catch (error) {
      if (!(error instanceof TaulineError) || error.kind === 'failure') throw error;
      failure = error;
      groups.push({ label, levels, error: { code: error.code, message: error.message } });
    }
  }
  const first = groups.find(({ fit }) => fit)?.fit;
  if (!first) throw failure;
  const ungrouped = sum(counts) - sum(split.map(({ rows }) => counts[rows[0]]));
  const columnTypes = [...(first.columnTypes ?? []), ...by.map((name) => columnTypeOf(name, frame.column(name)))];
  return first.with({ ...combineGroups(groups, sum(counts), ungrouped), uncertainty: undefined, columnTypes });
}

export async function pushDown(runtime: Runtime, session: Session, given: LinearOptions & RunOptions): Promise<Fit> {
  const { seed, signal, onProgress, executor, ...options } = given;
  const { by, ...ungrouped } = options;
  const early: Warning[] = [];
  const scope = await subsetTest(session, options.subset, early);
  const fitOne = async (own: Tree): Promise<Fit> => {
    const warnings: Warning[] = [];
    const context = runtime.runContext({ seed, signal, onProgress, executor }, warnings);
    return (await fitExactly(session, own, options, { context, warnings })).with({ options: ungrouped });
  };
  const fit = await (by ? fitGroups(session, scope, by, fitOne) : fitOne(scope));
  return fit.with({ options, warnings: [...early, ...fit.warnings] });
}
