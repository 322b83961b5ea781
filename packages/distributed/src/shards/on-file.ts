import { counted, formulaColumns, listSome, quoteName, refuseLag, TaulineError } from '@tauline/core';
import type { RunContext, Schema, Task, Warn, Warning } from '@tauline/core';
import { rowsEnough, type Support } from '@tauline/core/internal';
import { sum } from '@tauline/numeric';
import type { Options } from '../options';
import type { Ledger, Shards } from './network';
import { poolMoments } from './pool';
import { conditionColumns, learnCondition } from './subset';
import { sortedLevels, standIn, textInSome, type Margin } from './survey';
import { levelsTask, momentsTask, readerOf, roundTask, sampleTask, surveyTask, type Place, type Plan } from './tasks';

/** The most warnings of one code that are passed on from reading the files. */
const MOST_REPEATS = 8;

type Courier = { readonly ledger: Ledger; readonly context: RunContext };

async function findShards(patterns: readonly string[], expected: unknown, context: RunContext): Promise<string[]> {
  const { executor } = context.settings;
  const found = new Set(await executor.listShards?.(patterns));
  for (const pattern of executor.listShards ? [] : patterns) {
    const matches = await readerOf(context.runtime).list(pattern);
    if (matches.size === 0) throw new TaulineError('missing-shard', `No file matches "${pattern}".`);
    for (const shard of matches.keys()) found.add(shard);
  }
  const names = [...found].sort();
  if (expected === undefined || expected === names.length) return names;
  const message = `"shards" is ${expected}, but the files make ${counted(names.length, 'shard')}: ${listSome(names)}.`;
  throw new TaulineError('missing-shard', message);
}

/** The levels that some shard has, in the order `learnt` if that has them all. */
function mergedLevels(text: string, learnt: readonly string[], seen: ReadonlySet<string>): readonly string[] {
  const known = learnt.filter((level) => seen.has(level));
  if (known.length === seen.size) return known;
  const numeric = [...seen].every((level) => Number.isFinite(Number(level)));
  const sorted = numeric ? [...seen].sort((a, b) => Number(a) - Number(b)) : sortedLevels(seen);
  return text.startsWith('relevel(') ? [...new Set([learnt[0], ...sorted])] : sorted;
}

/** Runs a task on some shards, wherever each is held. */
async function dispatch<Shared, Output>(
  task: Task<Shared, Place, Output>,
  shared: Shared,
  inputs: Place[],
  { ledger, context: { runtime, settings, progress, warn } }: Courier,
): Promise<Output[]> {
  const { executor, seed, signal } = settings;
  let done = 0;
  const onResult = (): void => progress(ledger.stage, ++done, inputs.length);
  const shards = inputs.map(({ shard }) => shard);
  const job = { runtime, task: task.name, shared, inputs, shards, seed, signal, onResult, warn };
  return (await executor.run(job)) as Output[];
}

/** The same, with an entry in the ledger. */
async function exchange<Shared, Output>(
  task: Task<Shared, Place, Output>,
  shared: Shared,
  names: string[],
  courier: Courier,
): Promise<Output[]> {
  const places = names.map((shard) => ({ shard }));
  const answers = await dispatch(task, shared, places, courier);
  courier.ledger.record(shared, answers);
  return answers;
}

/** What all the shards together have few rows behind. One that does not list it has enough alone. */
function pooledScant([first, ...others]: readonly (readonly Support[])[]): Support[] {
  const counts = others.map((own) => new Map(own.map(({ terms, rows }) => [String(terms), rows])));
  return first.map((support) => ({
    ...support,
    rows: support.rows + sum(counts.map((own) => own.get(String(support.terms)) ?? Infinity)),
  }));
}

function relayWarnings(warnings: readonly Warning[], warn: Warn): void {
  const repeats = new Map<string, number>();
  for (const { code, message } of warnings) {
    const count = (repeats.get(code) ?? 0) + 1;
    repeats.set(code, count);
    if (count <= MOST_REPEATS) warn(code, message);
  }
}

/** Warns of the calls that learn from the stand-in table what it holds only roughly. */
function checkLearning(states: Schema['states'], warn: Warn): void {
  for (const text of Object.keys(states).filter((call) => formulaColumns(`~ ${call}`).length > 1))
    warn('approximate-basis', `${text} was set up from each column's own distribution, not from their joint one.`);
  for (const text of Object.keys(states).filter((call) => /^(mean|median|quantile|sd|var|IQR|sum)\(/.test(call))) {
    if (text.startsWith('sum('))
      throw new TaulineError('bad-formula', `${text} cannot be used with data in several files. Write its value.`);
    warn(
      'approximate-basis',
      `${text} was estimated from the files' quantiles. For an exact value, write it as a number.`,
    );
  }
}

/** Settles the knots and the levels of factors with which every shard will code its rows. */
async function agreeDesign(
  source: Plan,
  names: string[],
  margins: readonly ReadonlyMap<string, Margin>[],
  courier: Courier,
): Promise<Plan> {
  const { runtime, warn } = courier.context;
  const { formula, weights } = source;
  const model = standIn(names, margins);
  const notes: Warning[] = [];
  const exclude = weights === undefined ? [] : [weights];
  const request = { formula, exclude, offset: 'keep', keepAliased: true, sparse: true } as const;
  const { states, variables } = runtime.context(notes).design(model.frame, request).schema;
  for (const { code, message } of notes) if (code !== 'single-level') warn(code, message);
  checkLearning(states, warn);
  const levels = new Map([...model.levels].map(([name, own]) => [quoteName(name), own]));
  const plan: Plan = { ...source, columns: model.frame.names, agreed: { states, levels } };
  const open = variables.filter(({ kind, text }) => kind === 'factor' && !levels.has(text));
  const coded = open.length > 0 ? (await exchange(levelsTask, plan, names, courier)).flat() : [];
  for (const { text, levels: learnt } of open) {
    const seen = new Set(coded.flatMap((variable) => (variable.text === text ? variable.levels : [])));
    levels.set(text, mergedLevels(text, learnt, seen));
  }
  return plan;
}

/** What each shard holds. A column that is text in some of them is read as text in all. */
async function surveyShards(
  found: string[],
  { formula, weights, subset, reading: given }: Options,
  courier: Courier,
): Promise<{ source: Plan; surveys: Awaited<ReturnType<typeof surveyTask.run>>[] }> {
  const columns = [formulaColumns(formula), weights ?? [], subset === undefined ? [] : conditionColumns(subset)].flat();
  const reading = { ...given, columns, keepOthers: columns.includes('.') };
  const asText = (names: readonly string[]): object => {
    const earlier = [given?.asText ?? []].flat();
    // Reading a column as text would keep its NA as a category.
    return { ...reading, asText: [...earlier, ...names], na: [given?.na ?? [], earlier.length > 0 ? [] : 'NA'].flat() };
  };
  const samples = subset === undefined ? [] : await exchange(sampleTask, { reading, subset }, found, courier);
  const condition = subset === undefined ? undefined : learnCondition(subset, samples, courier.context);
  const source = { reading, formula, weights, ...(condition && { condition }) };
  const surveys = await exchange(surveyTask, source, found, courier);
  const mixed = textInSome(surveys.flatMap((survey) => survey.margins ?? []));
  if (mixed.length === 0) return { source, surveys };
  const second = { ...source, reading: asText(mixed) };
  return { source: second, surveys: await exchange(surveyTask, second, found, courier) };
}

/** Shards that are files. Whoever runs a task on one reads it. */
export async function fileShards(
  patterns: readonly string[],
  options: Options,
  ledger: Ledger,
  context: RunContext,
): Promise<Shards> {
  const { warn } = context;
  refuseLag(options.formula, 'data in several files');
  const courier = { ledger, context };
  const found = await findShards(patterns, options.shards, context);
  const { source, surveys } = await surveyShards(found, options, courier);
  relayWarnings(
    surveys.flatMap(({ warnings }) => warnings),
    warn,
  );
  const names = found.filter((_, k) => surveys[k].margins);
  if (names.length === 0) throw new TaulineError('no-rows', 'No shard has a complete row with a positive weight.');
  if (names.length < found.length)
    warn('empty-shard', `No usable row in ${listSome(found.filter((_, k) => !surveys[k].margins))}.`);

  const margins = surveys.flatMap((survey) => survey.margins ?? []);
  const plan = await agreeDesign(source, names, margins, courier);
  const enough = options.inference === 'none' ? 0 : rowsEnough(options.tau.map((tau) => ({ tau })));
  const summaries = await exchange(
    momentsTask,
    { ...plan, squaresOnly: options.lambda !== undefined, enough },
    names,
    courier,
  );
  const pool = poolMoments(summaries, summaries[0].schema as Schema, warn);
  const rowsDropped = sum(surveys.map(({ rows }) => rows)) - pool.rows;
  if (rowsDropped > 0)
    warn('rows-dropped', `Left out ${counted(rowsDropped, 'row')} with missing values or no weight.`);
  const scaling = { kept: pool.kept, centre: pool.centre, scale: pool.scale, meanWeight: pool.meanWeight };
  return {
    names,
    pool,
    rowsDropped,
    scant: pooledScant(summaries.map(({ scant }) => scant)),
    send(operation, question, at) {
      const places = at.map((k) => ({ shard: names[k], print: summaries[k].print }));
      return dispatch(roundTask, { plan, scaling, operation, question }, places, courier);
    },
  };
}
