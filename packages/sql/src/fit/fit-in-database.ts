import { Frame, parseOptions, quoteName, refuseOption, TaulineError } from '@tauline/core';
import type { Fit, FitOf, FitOptions, Model, RunOptions, Runtime, Simulation } from '@tauline/core';
import { columnsFor, fitOptionsOf, parseFormula } from '@tauline/core/internal';
import { blankFrame, Translator, Untranslatable } from '@tauline/export/internal';
import { frameOf, refuseChangedRows, Session } from '../engines/session';
import { refuseUnknown } from '../settings';
import { FEW_ROWS, pushDown } from './groups';
import { partsOf } from './learn';
import type { LinearOptions } from './prepare';

/** Where the rows of a fit are. */
export interface DatabaseSource {
  /**
   * An address, a connection of `@duckdb/node-api`, a client or pool of `pg`, a client of `trino-client`, or a
   * `Connection`. By default it is a DuckDB in memory, which reads files.
   */
  readonly database?: string | object;
  /** The name of a table, a query, or for DuckDB the path of a file, a pattern or a folder. */
  readonly from: string;
  /** The most rows that one statement may fetch; 10 million by default. */
  readonly maxFetched?: number;
  /** Hears each SELECT before it runs. */
  onStatement?(sql: string): void;
}

type Options = Readonly<Record<string, unknown>>;
type Named<Models extends Model, Name> = string extends Models['name'] ? Models : Extract<Models, { name: Name }>;

const MAX_FETCHED = 10_000_000;
/** The options of "linear" that need no rows in memory. */
const PUSHED =
  /^(formula|tau|weights|by|subset|level|bandwidth|referenceLevel|badRows|seed|signal|onProgress|executor|chart.*)$/;

/** Why a model with these options must have its rows, if it must. */
function reasonToFetch(model: string, options: Options): string | undefined {
  if (model !== 'linear') return `the model "${model}" needs its rows in memory`;
  const isPushed = ([name, value]: [string, unknown]): boolean =>
    value === undefined ||
    PUSHED.test(name) ||
    (name === 'inference' && ['auto', 'kernel', 'none'].includes(String(value)));
  const [name] = Object.entries(options).find((entry) => !isPushed(entry)) ?? [];
  return name && `the option "${name}" needs them in memory`;
}

/** Refuses a misspelt column or function of a linear formula before a long table is read. */
function checkNames(runtime: Runtime, session: Session, formula: string): void {
  const { response, predictors } = parseFormula(formula);
  const probe = runtime.context().design(Frame.from({ one: [1] }), { formula: '~ 1', response: 'none' });
  const translator = new Translator(session.kinds, {});
  for (const node of partsOf(response ? [response, predictors] : [predictors])) {
    if (node.type === 'name' && node.name !== '.') translator.translate(node);
    if (node.type !== 'call') continue;
    try {
      probe.evaluate(`${quoteName(node.name)}()`);
    } catch (error) {
      if (error instanceof TaulineError && error.code === 'unknown-function') throw error;
    }
  }
}

/** The columns in use, of all the rows. */
async function fetchRows(session: Session, wanted: ReturnType<typeof columnsFor>, count: number): Promise<Frame> {
  const names = [...session.kinds.keys()].filter((name) => wanted.keepOthers || wanted.columns.includes(name));
  if (names.length === 0) return blankFrame(session.kinds);
  const translator = new Translator(session.kinds, {});
  const { from, values } = session.print({ values: names.map((name) => translator.column(name)) });
  const sql = `SELECT ${values.join(', ')}\n${from}`;
  const frame = frameOf(names, await session.fetch(sql, session.kindsOf(names), Infinity, true));
  return frame.rowCount === count ? frame : refuseChangedRows();
}

/** The fit, or the rows to make it from and the reason that they were fetched. */
async function fitOrFetch(
  runtime: Runtime,
  session: Session,
  { model, options, parsed }: { model: string; options: Options; parsed: Options },
): Promise<{ fit: Fit } | { data: Frame; reason?: string }> {
  const { maxFetched } = session.settings;
  const wanted = columnsFor(options, runtime.describe('model', model));
  if (model === 'linear') checkNames(runtime, session, String(parsed.formula));
  const few = Math.min(FEW_ROWS, maxFetched);
  const head = await session.countUpTo(few + 1);
  if (head <= few) return { data: await fetchRows(session, wanted, head) };
  let reason = reasonToFetch(model, options);
  try {
    if (!reason) return { fit: await pushDown(runtime, session, parsed as unknown as LinearOptions & RunOptions) };
  } catch (error) {
    if (!(error instanceof Untranslatable)) throw error;
    reason = `the fit cannot be written in SQL: ${error.message}`;
  }
  const count = await session.countUpTo(maxFetched + 1);
  if (count > maxFetched) session.refuseToFetch(reason);
  return { data: await fetchRows(session, wanted, count), reason };
}

/**
 * `runtime.fit` on rows that are in a database. The model `linear` is fitted there, exactly, and few rows are moved.
 * Any other model has the columns in use fetched, with a warning that says so.
 */
export async function fitInDatabase<Models extends Model, Name extends Models['name']>(
  tauline: Runtime<Models, Simulation>,
  model: Name,
  source: DatabaseSource,
  options: FitOptions<Named<Models, Name>>,
): Promise<FitOf<Named<Models, Name>>> {
  refuseUnknown(source, ['database', 'from', 'maxFetched', 'onStatement'], 'The source of fitInDatabase');
  const { database = 'duckdb:', from, maxFetched = MAX_FETCHED, onStatement } = source;
  if (!Number.isSafeInteger(maxFetched) || maxFetched < 1) refuseOption('maxFetched', 'must be a whole number from 1');
  const runtime = tauline.untyped;
  const parsed = parseOptions(fitOptionsOf(runtime.model(model)), options, `the model "${model}"`);
  const settings = { signal: parsed.signal, maxFetched, onStatement };
  const found = await Session.run({ database, from }, settings, (session) =>
    fitOrFetch(runtime, session, { model, options, parsed }),
  );
  if ('fit' in found) return found.fit as never;
  const { data, reason } = found;
  const fit = await runtime.fit(model, data, options as never);
  const message = `Fetched all ${data.rowCount} rows, in the columns in use, because ${reason}.`;
  return (reason ? fit.with({ warnings: [{ code: 'rows-fetched', message }, ...fit.warnings] }) : fit) as never;
}
