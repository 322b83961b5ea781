import { counted, formulaColumns, listSome, quoteName, refuseLag, TaulineError } from '@tauline/core';
import type { RunContext, Schema, Task, Warning } from '@tauline/core';
import { sum } from '@tauline/numeric';
import type { Options } from '../options';
import type { Ledger, Shards } from './network';
import { poolMoments } from './pool';
import { sortedLevels, standIn } from './survey';
import { levelsTask, momentsTask, readerOf, roundTask, surveyTask, type Place, type Plan } from './tasks';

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

/** Shards that are files. Whoever runs a task on one reads it. */
export async function fileShards(
  patterns: readonly string[],
  options: Options,
  ledger: Ledger,
  context: RunContext,
): Promise<Shards> {
  const { formula, weights } = options;
  const { runtime, warn } = context;
  const { executor, seed, signal } = context.settings;
  refuseLag(formula, 'data in several files');
  async function run<Shared, Output>(
    task: Task<Shared, Place, Output>,
    shared: Shared,
    inputs: Place[],
  ): Promise<Output[]> {
    let done = 0;
    const onResult = (): void => context.progress(ledger.stage, ++done, inputs.length);
    const shards = inputs.map(({ shard }) => shard);
    return (await executor.run({
      runtime,
      task: task.name,
      shared,
      inputs,
      shards,
      seed,
      signal,
      onResult,
    })) as Output[];
  }
  async function exchange<Shared, Output>(
    task: Task<Shared, Place, Output>,
    shared: Shared,
    names: string[],
  ): Promise<Output[]> {
    const answers = await run(
      task,
      shared,
      names.map((shard) => ({ shard })),
    );
    ledger.record(shared, answers);
    return answers;
  }

  const mentioned = [...formulaColumns(formula), ...(weights === undefined ? [] : [weights])];
  const reading = { ...options.reading, columns: mentioned, keepOthers: mentioned.includes('.') };
  const found = await findShards(patterns, options.shards, context);
  const surveys = await exchange(surveyTask, { reading, formula, weights }, found);
  const repeats = new Map<string, number>();
  for (const { code, message } of surveys.flatMap(({ warnings }) => warnings))
    if ((repeats.set(code, (repeats.get(code) ?? 0) + 1).get(code) ?? 0) <= 8) warn(code, message);
  const names = found.filter((_, k) => surveys[k].margins);
  if (names.length === 0) throw new TaulineError('no-rows', 'No shard has a complete row with a positive weight.');
  if (names.length < found.length)
    warn('empty-shard', `No usable row in ${listSome(found.filter((_, k) => !surveys[k].margins))}.`);

  const model = standIn(
    names,
    surveys.flatMap(({ margins }) => margins ?? []),
  );
  const notes: Warning[] = [];
  const request = {
    formula,
    exclude: weights === undefined ? [] : [weights],
    offset: 'keep',
    keepAliased: true,
    sparse: true,
  } as const;
  const { states, variables } = runtime.context(notes).design(model.frame, request).schema;
  for (const { code, message } of notes) if (code !== 'single-level') warn(code, message);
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
  const levels = new Map([...model.levels].map(([name, own]) => [quoteName(name), own]));
  const plan: Plan = { reading, formula, weights, columns: model.frame.names, agreed: { states, levels } };
  const open = variables.filter(({ kind, text }) => kind === 'factor' && !levels.has(text));
  const coded = open.length > 0 ? (await exchange(levelsTask, plan, names)).flat() : [];
  for (const { text, levels: learnt } of open) {
    const seen = new Set(coded.flatMap((variable) => (variable.text === text ? variable.levels : [])));
    levels.set(text, mergedLevels(text, learnt, seen));
  }

  const summaries = await exchange(momentsTask, { ...plan, squaresOnly: options.lambda !== undefined }, names);
  const pool = poolMoments(summaries, summaries[0].schema as Schema, warn);
  const rowsDropped = sum(surveys.map(({ rows }) => rows)) - pool.rows;
  if (rowsDropped > 0)
    warn('rows-dropped', `Left out ${counted(rowsDropped, 'row')} with missing values or no weight.`);
  const scaling = { kept: pool.kept, centre: pool.centre, scale: pool.scale, meanWeight: pool.meanWeight };
  return {
    names,
    pool,
    rowsDropped,
    send: (operation, question, at) =>
      run(
        roundTask,
        { plan, scaling, operation, question },
        at.map((k) => ({ shard: names[k], print: summaries[k].print })),
      ),
  };
}
