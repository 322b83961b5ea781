// Gives a fit the draws of a bootstrap as its uncertainty.
import { decodeJson, dropUnusedLevels, splitRows, TaulineError } from '@tauline/core';
import type { Coefficient, Fit, Frame, IntervalKind, Uncertainty, Warn } from '@tauline/core';
import { completeCoefficients, Estimates, fitsOf, linearise, NO_SUMMARY } from '@tauline/core/internal';
import {
  blankCoefficients,
  checkSupport,
  parametersOf,
  splitPredictOptions,
  type Evidence,
} from '@tauline/core/internal';
import { gather, range } from '@tauline/numeric';
import { drawUncertainty } from './drivers/draw-uncertainty';
import { type RefitDraw } from './refit-draw';

/** The rows on which predictions are tried. */
const PROBE_ROWS = 200;

interface Settings {
  readonly level: number;
  readonly interval: IntervalKind;
  readonly evidence: ReadonlyMap<unknown, Evidence>;
  /** The column whose clusters were drawn. */
  readonly cluster?: string;
}

/** Whether the fit's predictions take more than its coefficients, so that each draw must keep its whole state. */
export function needsStates(fit: Fit, data: Frame): boolean {
  const group = fit.groups?.find((each) => each.fit);
  if (group?.fit) {
    const own = splitRows(data, fit.options.by as string[]).find(({ label }) => label === group.label);
    return needsStates(group.fit, data.take(own?.rows ?? []));
  }
  const model = fit.runtime.model(fit.model);
  const probe = fit.with({ uncertainty: { draws: parametersOf(fit.coefficients).map(() => null) } });
  const rows = data.take(range(Math.min(PROBE_ROWS, data.rowCount)));
  try {
    const { outputs } = linearise(probe, model, rows, splitPredictOptions(model, {}).own, fit.runtime.context());
    const quantiles = outputs.filter(({ tau }) => tau !== undefined);
    return (quantiles.length > 0 ? quantiles : outputs).some(({ gradient }) => !gradient);
  } catch (error) {
    if (error instanceof TaulineError) return true;
    throw error;
  }
}

function withoutSummary(row: Coefficient): Coefficient {
  return Object.fromEntries(Object.entries(row).filter(([field]) => !(field in NO_SUMMARY))) as Coefficient;
}

/** The runtime's checks, which passed over the fit as it had no inference. */
function unsupportedIn(fit: Fit, uncertainty: Uncertainty, settings: Settings, warn: Warn): Uncertainty['unsupported'] {
  const { design, data, robustTo } = settings.evidence.get(fit.coefficients) ?? {};
  if (!design) return undefined;
  const name = settings.cluster;
  const cluster =
    name && data?.has(name) ? dropUnusedLevels(data.select([name]).take(design.rows).factor(name)) : undefined;
  return checkSupport({ ...design, cluster }, { coefficients: fit.coefficients, uncertainty, robustTo }, warn);
}

function attach(fit: Fit, draws: readonly RefitDraw[], settings: Settings, warn: Warn): Fit {
  const { level, interval } = settings;
  const levels = parametersOf(fit.coefficients);
  const rowsAt = levels.map(({ tau }) =>
    range(fit.coefficients.length).filter(
      (j) => fit.coefficients[j].tau === tau && fit.coefficients[j].estimate !== null,
    ),
  );
  const byLevel = draws.map(({ estimates }) => rowsAt.map((rows) => gather(estimates, rows)));
  const tau = levels.every((each) => each.tau !== undefined) ? levels.map((each) => Number(each.tau)) : undefined;
  const states = draws.flatMap((draw) => draw.states?.map(decodeJson) ?? []);
  const uncertainty = {
    ...drawUncertainty(byLevel, { estimates: levels.map(({ estimates }) => estimates), tau, interval }, warn),
    ...(states.length > 0 && { states }),
  };
  const unsupported = unsupportedIn(fit, uncertainty, settings, warn);
  const complete = completeCoefficients(new Estimates(fit.coefficients.map(withoutSummary), uncertainty), level);
  const coefficients = blankCoefficients(complete, unsupported, warn);
  const statistics = fit.statistics.map((row) => ('inference' in row ? { ...row, inference: 'bootstrap' } : row));
  return fit.with({ coefficients, statistics, uncertainty: { ...uncertainty, ...(unsupported && { unsupported }) } });
}

export function withDraws(fit: Fit, draws: readonly RefitDraw[], settings: Settings, warn: Warn): Fit {
  if (!fit.groups) return attach(fit, draws, settings, warn);
  const groups = fit.groups.map((group) => {
    if (!group.fit) return group;
    const place = fitsOf(fit).indexOf(group.fit);
    const rows = range(fit.coefficients.length).filter((j) => fit.coefficients[j].group === group.label);
    const own = draws.map(({ estimates, states }) => ({
      estimates: gather(estimates, rows),
      states: states?.slice(place, place + 1),
    }));
    return { ...group, fit: attach(group.fit, own, settings, (code, text) => warn(code, `${group.label}: ${text}`)) };
  });
  const labelled = <Row>(pick: (own: Fit) => readonly Row[]): Row[] =>
    groups.flatMap(({ label, fit: own }) => (own ? pick(own).map((row) => ({ group: label, ...row })) : []));
  const coefficients = labelled((own) => own.coefficients);
  return fit.with({ groups, coefficients, statistics: labelled((own) => own.statistics) });
}
