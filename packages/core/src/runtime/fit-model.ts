import type { Design } from '../design/design';
import { TaulineError, throwIfAborted, type Warn, type Warning } from '../errors';
import { conformColumns } from '../frame/column-types';
import { Frame, type FrameSource } from '../frame/frame';
import type { Context, FitResult, Model } from '../model';
import { option, parseOptions, type OptionValues } from '../options';
import { adoptUncertainty } from '../uncertainty/adopt';
import { blankCoefficients, checkSupport } from '../uncertainty/checks';
import { Estimates } from '../uncertainty/estimates';
import { warnOfUnusedOptions, withFormerCodes, withFormerFields } from '../vocabulary';
import { createContext, createRunContext, fitOptionsOf, type fitOptions, type Host } from './context';
import { Fit, type FitGroup } from './fit';
import { combineGroups, groupData, splitRows } from './groups';
import { warnOfMissingErrors, withoutNaN } from './no-silent-gaps';
import type { StoredParts } from './saved';
import { columnTypesOf, renumberRows, trainingRows } from './training-rows';

/** A call of `fit`, but for its data. */
interface Request {
  readonly model: Model;
  /** The options as the user wrote them. */
  readonly given: Readonly<Record<string, unknown>>;
  /** Those checked, with their defaults. */
  readonly all: OptionValues<typeof fitOptions> & { readonly level?: unknown };
  /** The user's data, before `subset` and `by`. */
  readonly whole: Frame;
  /** The position of each row in the user's data, if they are only a part of it. */
  readonly rows?: ArrayLike<number>;
}

function requireFiniteEstimates({ coefficients }: FitResult<unknown>): void {
  const broken = coefficients.find(({ estimate }) => estimate !== null && !Number.isFinite(estimate));
  if (!broken) return;
  const message = `The estimate for "${broken.term}" came out as ${broken.estimate}. Rescale the data or simplify the model.`;
  throw new TaulineError('numerical-failure', message, { kind: 'failure' });
}

/** The coefficients with their errors, intervals and tests, as far as the data support them. */
function withInference(
  model: Model,
  result: FitResult<unknown>,
  design: Design | undefined,
  confidence: number,
  warn: Warn,
): Pick<FitResult<unknown>, 'coefficients' | 'uncertainty'> {
  const { coefficients, uncertainty } = result;
  if (!uncertainty && !coefficients.some(({ stdError, lower }) => Number.isFinite(stdError ?? lower))) return result;
  const adopted =
    uncertainty && adoptUncertainty(model.name, new Estimates(coefficients, uncertainty), confidence, warn);
  const unsupported = design ? checkSupport(design, result, warn) : uncertainty?.unsupported;
  return {
    coefficients: blankCoefficients(adopted?.coefficients ?? coefficients, unsupported, warn),
    uncertainty: adopted && { ...adopted.uncertainty, ...(unsupported && { unsupported }) },
  };
}

async function fitOne(host: Host, data: Frame, { model, given, all, whole, rows }: Request): Promise<Fit> {
  const { by, seed, signal, onProgress, executor, ...options } = all;
  throwIfAborted(signal);
  const warnings: Warning[] = [];
  const context = createRunContext(host, warnings, all);
  // The checks of the inference read the model's first design that has a response.
  let main: Design | undefined;
  const design = ((frame, request) => {
    const built = context.design(frame, request);
    if (built.response) main ??= built;
    return built;
  }) as Context['design'];
  let result: FitResult<unknown>;
  try {
    const held = host.lessons?.held?.[model.name];
    result = await model.fit(data, options, { ...context, design, held, whole: { data: whole, rows } });
  } catch (error) {
    if (error instanceof TaulineError) error.message = renumberRows(error.message, rows);
    throw error;
  }
  requireFiniteEstimates(result);
  warnOfUnusedOptions(model, given, { ...options, ...result.settled }, context.warn);
  const confidence = typeof options.level === 'number' ? options.level : option.level.default;
  // A model's own warning of small clusters can name its own cure, so it takes the place of the general one.
  const warn: Warn = (code, message) => {
    if (code !== 'small-clusters' || !warnings.some((known) => known.code === code)) context.warn(code, message);
  };
  const inferred = withInference(model, result, main, confidence, warn);
  const coefficients = withoutNaN(inferred.coefficients, context.warn);
  warnOfMissingErrors(coefficients, warnings, context.warn);
  host.lessons?.evidence?.set(coefficients, { design: main, data, robustTo: result.robustTo });
  const parts = {
    ...result,
    coefficients,
    uncertainty: inferred.uncertainty,
    statistics: withoutNaN(withFormerFields(model, result), context.warn),
    warnings: withFormerCodes(model, warnings).map((each) => ({ ...each, message: renumberRows(each.message, rows) })),
    columnTypes: columnTypesOf(model, options, result.state, data),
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
      const lessons = host.lessons?.groups?.get(label);
      const positions = rows.map((i) => request.rows?.[i] ?? i);
      const own = { ...request, all: { ...all, onProgress: undefined }, rows: positions };
      const fit = await fitOne(lessons ? host.taught(lessons) : host, groupData(data, by, rows), own);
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
  const columnTypes = columnTypesOf(model, options, groups.find(({ fit }) => fit)?.fit?.state, data);
  const ungrouped = split.reduce((left, { rows }) => left - rows.length, data.rowCount);
  return new Fit(
    host,
    model.name,
    { ...combineGroups(groups, data.rowCount, ungrouped), options, seed, columnTypes },
    data,
  );
}

export async function fitModel(
  given: Host,
  model: Model,
  source: FrameSource,
  options: Request['given'],
): Promise<Fit> {
  const all = parseOptions(fitOptionsOf(model), options, `the model "${model.name}"`);
  const warnings: Warning[] = [];
  const { warn } = createContext(given, warnings);
  const whole = await Frame.collect(source);
  // A refit that shares what it learns with its caller must stay beside it.
  if (all.executor?.fit && !given.lessons) {
    const { signal, onProgress, executor, ...own } = options;
    const job = { runtime: given.runtime, model: model.name, data: whole, options: own };
    return all.executor.fit({ ...job, signal: all.signal, onProgress: all.onProgress });
  }
  const { host, data, rows } = trainingRows(given, model, whole, all, warn);
  const request = { model, given: options, all, whole, rows };
  const fit = await (all.by ? fitGroups(host, data, all.by, request) : fitOne(host, data, request));
  return warnings.length > 0 ? fit.with({ warnings: [...warnings, ...fit.warnings] }) : fit;
}

function restoreParts(host: Host, model: Model, parts: StoredParts, data: Frame | undefined): Fit {
  const by = (parts.options.by ?? []) as string[];
  const rowsOf = new Map((data && parts.groups ? splitRows(data, by) : []).map(({ label, rows }) => [label, rows]));
  const groups = parts.groups?.map(({ fit, ...group }): FitGroup => {
    const own = data && groupData(data, by, rowsOf.get(group.label) ?? []);
    return fit ? { ...group, fit: restoreParts(host, model, fit, own) } : group;
  });
  return new Fit(host, model.name, { ...parts, groups }, data);
}

export function restoreFit(given: Host, model: Model, parts: StoredParts, all: Frame | undefined): Fit {
  if (!all) return restoreParts(given, model, parts, undefined);
  const { warn } = createContext(given, []);
  const { host, data } = trainingRows(
    given,
    model,
    conformColumns(all, parts.columnTypes ?? [], warn),
    parts.options,
    warn,
  );
  return restoreParts(host, model, parts, data);
}
