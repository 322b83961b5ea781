import { TaulineError, throwIfAborted, type Warning } from '../errors';
import type { Frame } from '../frame/frame';
import type { Model } from '../model';
import type { OptionValues } from '../options';
import { createRunContext, type fitOptions, type Host } from './context';
import { Fit, type FitGroup } from './fit';
import { combineGroups, groupData, splitRows } from './groups';
import type { StoredParts } from './saved';

type Options = OptionValues<typeof fitOptions>;

async function fitOne(host: Host, model: Model, data: Frame, all: Options): Promise<Fit> {
  const { by, seed, signal, onProgress, executor, ...options } = all;
  throwIfAborted(signal);
  const warnings: Warning[] = [];
  const result = await model.fit(data, options, createRunContext(host, warnings, all));
  const broken = result.coefficients.find(({ estimate }) => estimate !== null && !Number.isFinite(estimate));
  if (broken) {
    const message = `The estimate for "${broken.term}" came out as ${broken.estimate}. Rescale the data or simplify the model.`;
    throw new TaulineError('numerical-failure', message, { kind: 'failure' });
  }
  return new Fit(host, model.name, { ...result, options, seed, warnings }, data);
}

async function fitGroups(host: Host, model: Model, data: Frame, by: readonly string[], all: Options): Promise<Fit> {
  const { seed, signal, onProgress, executor, ...options } = all;
  const context = createRunContext(host, [], all);
  const split = splitRows(data, by);
  const groups: FitGroup[] = [];
  let failure = new TaulineError('no-rows', 'No row has a value for "by".');
  for (const { label, levels, rows } of split) {
    await context.checkpoint();
    try {
      groups.push({
        label,
        levels,
        fit: await fitOne(host, model, groupData(data, by, rows), { ...all, onProgress: undefined }),
      });
    } catch (error) {
      if (!(error instanceof TaulineError) || error.code === 'aborted') throw error;
      if (groups.length === 0) failure = error;
      groups.push({ label, levels, error: { code: error.code, message: error.message } });
    }
    context.progress('groups', groups.length, split.length);
  }
  if (!groups.some(({ fit }) => fit)) {
    const absent = by.find(
      (name) => failure.code === 'unknown-column' && failure.message.includes(`no column "${name}"`),
    );
    throw absent
      ? new TaulineError(
          'bad-option',
          `"${absent}" is constant within each "by" group, so the model cannot use it too.`,
        )
      : failure;
  }
  const ungrouped = split.reduce((left, { rows }) => left - rows.length, data.rowCount);
  return new Fit(host, model.name, { ...combineGroups(groups, data.rowCount, ungrouped), options, seed }, data);
}

export function fitModel(host: Host, model: Model, data: Frame, options: Options): Promise<Fit> {
  return options.by ? fitGroups(host, model, data, options.by, options) : fitOne(host, model, data, options);
}

export function restoreFit(host: Host, model: Model, parts: StoredParts, data: Frame | undefined): Fit {
  const by = (parts.options.by ?? []) as string[];
  const rowsOf = new Map((data && parts.groups ? splitRows(data, by) : []).map(({ label, rows }) => [label, rows]));
  const groups = parts.groups?.map(({ fit, ...group }): FitGroup => {
    const own = data && groupData(data, by, rowsOf.get(group.label) ?? []);
    return fit ? { ...group, fit: restoreFit(host, model, fit, own) } : group;
  });
  return new Fit(host, model.name, { ...parts, groups }, data);
}
