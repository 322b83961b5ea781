// What is settled on all the rows before a model sees any: codings, the subset, and the types of the columns.
import { formulaColumns, refuseLag } from '../design/design';
import { findSchemas } from '../design/find-schemas';
import { optionsWithRole } from '../describe-options';
import { TaulineError, unlessFaulty, type Warn } from '../errors';
import { evaluate } from '../formula/evaluate';
import { children, deparse, type Expression } from '../formula/expression';
import { parseFormula } from '../formula/parse';
import { selectRows } from '../formula/select-rows';
import { columnTypeOf, type ColumnType } from '../frame/column-types';
import type { Frame } from '../frame/frame';
import type { Model } from '../model';
import type { OptionRole } from '../options';
import type { Host } from './context';

type Options = Readonly<Record<string, unknown>>;

function textsWithRole(model: Model, options: Options, wanted: OptionRole): string[] {
  const names = optionsWithRole(model.options, wanted);
  return names.flatMap((name) => options[name]).filter((value) => typeof value === 'string');
}

function formulasOf(model: Model, options: Options): string[] {
  return textsWithRole(model, options, 'formula').map((text) => (text.includes('~') ? text : `~ ${text}`));
}

/** The host, taught what the terms that describe a column's coding learn from all the rows. */
function withCodings(host: Host, formulas: readonly string[], data: Frame): Host {
  const codingsIn = (node: Expression): Expression[] =>
    node.type === 'call' && host.functions.get(node.name)?.learnsCoding ? [node] : children(node).flatMap(codingsIn);
  const learnt = formulas.flatMap((formula) =>
    unlessFaulty(() => {
      const { response, predictors } = parseFormula(formula);
      return [response ?? [], predictors]
        .flat()
        .flatMap(codingsIn)
        .map((call) => {
          const states: Record<string, unknown> = {};
          evaluate(call, { data, functions: host.functions, states, warn: () => {} });
          return [deparse(call), states[deparse(call)]] as const;
        });
    }),
  );
  if (learnt.length === 0) return host;
  return host.taught({ ...host.lessons, states: { ...Object.fromEntries(learnt), ...host.lessons?.states } });
}

export interface TrainingRows {
  readonly host: Host;
  readonly data: Frame;
  /** With `subset`, the position of each row among all. */
  readonly rows?: Int32Array;
}

export function trainingRows(given: Host, model: Model, data: Frame, options: Options, warn: Warn): TrainingRows {
  const formulas = formulasOf(model, options);
  const host = withCodings(given, formulas, data);
  const { subset } = options;
  // A model that is given no table finds its rows elsewhere, and must select among them itself.
  const isModels = Object.hasOwn(model.options, 'subset') || data.names.length === 0;
  if (typeof subset !== 'string' || isModels) return { host, data };
  const rows = selectRows(data, subset, host.functions, warn);
  const isUnbroken = rows[rows.length - 1] - rows[0] === rows.length - 1;
  if (!isUnbroken) for (const formula of formulas) refuseLag(formula, 'a "subset" that skips rows');
  return { host, data: data.take(rows), rows };
}

/** A message about some of the rows, with each "row 3" counted among all of them. */
export function renumberRows(message: string, rows: ArrayLike<number> | undefined): string {
  if (!rows) return message;
  const among = (text: string): string =>
    text.replace(/\d+/g, (number) => String(rows[Number(number) - 1] + 1 || number));
  return message.replace(/\brow \d+|\brows \d+ and \d+(?! more)|(?<=\brows? )\(\d+(, \d+)*/gi, among);
}

/** Does some work on a part of the rows. A refusal counts its rows among all of them. */
export function amongRows<Result>(rows: ArrayLike<number> | undefined, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    if (error instanceof TaulineError) error.message = renumberRows(error.message, rows);
    throw error;
  }
}

/** The types of the columns that a fit names. One that it only leaves out, as in `. - notes`, may have none. */
export function columnTypesOf(model: Model, options: Options, state: unknown, data: Frame): ColumnType[] {
  const inputs = findSchemas(state).flatMap((schema) => schema.inputs);
  const written = formulasOf(model, options).flatMap((formula) => unlessFaulty(() => formulaColumns(formula)));
  const named = [...textsWithRole(model, options, 'column'), ...((options.by ?? []) as string[])];
  const names = [...new Set([...written, ...inputs, ...named])].filter((name) => data.has(name));
  return names.flatMap((name) => unlessFaulty(() => [columnTypeOf(name, data.column(name))]));
}
