import { TaulineError, throwIfAborted, type Warning } from '../errors';
import { Frame, type FrameInput } from '../frame/frame';
import type { FitResult, Model } from '../model';
import { option, parseOptions, type OptionValues } from '../options';
import { adoptUncertainty } from '../uncertainty/adopt';
import { Estimates } from '../uncertainty/estimates';
import { warnOfUnusedOptions, withFormerCodes, withFormerFields } from '../vocabulary';
import { createRunContext, fitOptions, type Host } from './context';
import { Fit, type FitGroup } from './fit';
import { combineGroups, groupData, splitRows } from './groups';
import type { StoredParts } from './saved';

/** A call of `fit`, but for its data. */
interface Request {
  readonly model: Model;
  /** The options as the user wrote them. */
  readonly given: Readonly<Record<string, unknown>>;
  /** Those checked, with their defaults. */
  readonly all: OptionValues<typeof fitOptions> & { readonly level?: unknown };
}

function requireFiniteEstimates({ coefficients }: FitResult<unknown>): void {
  const broken = coefficients.find(({ estimate }) => estimate !== null && !Number.isFinite(estimate));
  if (!broken) return;
  const message = `The estimate for "${broken.term}" came out as ${broken.estimate}. Rescale the data or simplify the model.`;
  throw new TaulineError('numerical-failure', message, { kind: 'failure' });
}

async function fitOne(host: Host, data: Frame, { model, given, all }: Request): Promise<Fit> {
  const { by, seed, signal, onProgress, executor, ...options } = all;
  throwIfAborted(signal);
  const warnings: Warning[] = [];
  const context = createRunContext(host, warnings, all);
  const result = await model.fit(data, options, { ...context, held: host.lessons?.held?.[model.name] });
  requireFiniteEstimates(result);
  warnOfUnusedOptions(model, given, { ...options, ...result.settled }, context.warn);
  const confidence = typeof options.level === 'number' ? options.level : option.level.default;
  const estimates = result.uncertainty && new Estimates(result.coefficients, result.uncertainty);
  const parts = {
    ...result,
    ...(estimates && adoptUncertainty(model.name, estimates, confidence, context.warn)),
    statistics: withFormerFields(model, result),
    warnings: withFormerCodes(model, warnings),
  };
  return new Fit(host, model.name, { ...parts, options, seed }, data);
}

async function fitGroups(host: Host, data: Frame, by: readonly string[], request: Request): Promise<Fit> {
  const { model, all } = request;
  const { seed, signal, onProgress, executor, ...options } = all;
  const context = createRunContext(host, [], all);
  const split = splitRows(data, by);
  const groups: FitGroup[] = [];
  let failure = new TaulineError('no-rows', 'No row has a value for "by".');
  for (const { label, levels, rows } of split) {
    await context.checkpoint();
    try {
      const own = host.lessons ? host.taught(host.lessons.groups?.get(label)) : host;
      const fit = await fitOne(own, groupData(data, by, rows), { ...request, all: { ...all, onProgress: undefined } });
      groups.push({ label, levels, fit });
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

export function fitModel(host: Host, model: Model, input: FrameInput, given: Request['given']): Promise<Fit> {
  const all = parseOptions({ ...model.options, ...fitOptions }, given, `the model "${model.name}"`);
  const data = Frame.from(input);
  const request = { model, given, all };
  return all.by ? fitGroups(host, data, all.by, request) : fitOne(host, data, request);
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
