import { TaulineError } from '../errors';
import type { Model } from '../model';
import { underBothNames } from '../options';
import type { FitGroup, FitParts } from './fit';
import { checksum, decodeJson, encodePacked, isSimple, type Json } from './plain-json';

const FORMAT = 'tauline-fit';
const VERSION = 2;

/** A fit as JSON. */
export interface SavedFit {
  readonly format: typeof FORMAT;
  readonly version: number;
  readonly model: string;
  readonly [more: string]: Json;
}

/** A fit's parts, with those of its groups in place of their fits. */
export interface StoredParts extends Omit<FitParts, 'groups'> {
  readonly groups?: readonly (Omit<FitGroup, 'fit'> & { readonly fit?: StoredParts })[];
}

/** @param keeps which values of options are kept */
export function storedParts(fit: FitParts, keeps = isSimple): StoredParts {
  const {
    seed,
    rowsUsed,
    rowsDropped,
    coefficients,
    statistics,
    warnings,
    tables,
    state,
    uncertainty,
    columnTypes,
    reading,
  } = fit;
  const options = Object.fromEntries(Object.entries(fit.options).filter(([, value]) => keeps(value)));
  const groups = fit.groups?.map((group) => ({ ...group, fit: group.fit && storedParts(group.fit, keeps) }));
  return {
    options,
    seed,
    rowsUsed,
    rowsDropped,
    coefficients,
    statistics,
    warnings,
    tables,
    state,
    uncertainty,
    columnTypes,
    reading,
    groups,
  };
}

export function saveFit(model: Model, fit: FitParts): SavedFit {
  const parts = encodePacked(storedParts(fit)) as Record<string, Json>;
  const body = {
    format: FORMAT,
    version: VERSION,
    model: model.name,
    stateVersion: model.migrations?.length ?? 0,
    ...parts,
  } as const;
  return { ...body, checksum: checksum(body) };
}

function refuse(reason: string): never {
  throw new TaulineError('bad-saved-fit', `Cannot load the fit: ${reason}`);
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return refuse('it is not valid JSON. The file may have been cut short.');
  }
}

function isIntact(saved: SavedFit): boolean {
  const { checksum: recorded, ...body } = saved;
  try {
    return recorded === checksum(body);
  } catch (error) {
    // Nested deeper than the stack allows, as no real fit is.
    if (error instanceof RangeError) return false;
    throw error;
  }
}

/** Checks a saved fit and brings it up to date. */
export function readFit(input: unknown, findModel: (name: string) => Model): { model: Model; parts: StoredParts } {
  const saved = (typeof input === 'string' ? parse(input) : input) as SavedFit | null;
  if (saved?.format !== FORMAT) refuse(`it is not a saved Tauline fit, which has "format": "${FORMAT}".`);
  if (saved.version > VERSION)
    refuse(`it has format version ${saved.version}, and this release reads up to ${VERSION}. Update Tauline.`);
  if (!isIntact(saved))
    refuse('its contents do not match its checksum, so it was edited or damaged after it was saved.');
  const model = findModel(saved.model);
  const migrations = model.migrations ?? [];
  const stateVersion = Number(saved.stateVersion);
  if (stateVersion > migrations.length)
    refuse(`it comes from a newer version of the model "${model.name}". Update its package.`);
  const migrate = (parts: StoredParts): StoredParts => {
    const options = underBothNames(model.options, parts.options);
    const groups = parts.groups?.map((group) => (group.fit ? { ...group, fit: migrate(group.fit) } : group));
    if (groups) return { ...parts, options, groups };
    const uncertainty = saved.version === 1 ? model.recoverUncertainty?.(parts as never) : parts.uncertainty;
    const state = migrations.slice(stateVersion).reduce((held, step) => step(held as never), parts.state);
    return { ...parts, options, state, uncertainty };
  };
  return { model, parts: migrate(decodeJson(saved) as StoredParts) };
}
