// What was fitted, to which data and with which options.
import type { Fit } from '@tauline/core';
import { confidenceOf, uncertaintyNote } from '../methods';
import { levelText } from '../tables/digits';

export interface Fact {
  readonly label: string;
  readonly text: string;
}

const MOST_LEVELS = 12;
const MOST_LETTERS = 120;
/** These have lines of their own, or do not bear on the result. */
const UNLISTED = ['formula', 'tau', 'seed', 'executor', 'signal', 'onProgress'];

function levelsText(tau: readonly number[]): string {
  if (tau.length <= MOST_LEVELS) return tau.map(levelText).join(', ');
  return `${tau.length} from ${levelText(Math.min(...tau))} to ${levelText(Math.max(...tau))}`;
}

/** Short, and without the credentials of any address. */
function valueText(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  const safe = text.replace(/:\/\/[^]*@/, '://').replace(/(password=)[^&\s"]*/gi, '$1***');
  return safe.length > MOST_LETTERS ? `${safe.slice(0, MOST_LETTERS)}…` : safe;
}

/** The options that differ from their defaults. */
function optionsText({ runtime, model, options }: Fit): string {
  const changed = runtime.describe('model', model).flatMap(({ name, role, default: usual }) => {
    const value = options[name];
    if (value === undefined || typeof value === 'function' || UNLISTED.includes(name)) return [];
    if (role === 'data' || role === 'fit' || role === 'code') return `${name}: given`;
    const isUsual = JSON.stringify([value].flat()) === JSON.stringify([usual ?? []].flat());
    return isUsual || (value === false && !usual) ? [] : `${name}: ${valueText(value)}`;
  });
  return changed.length > 0 ? `${changed.join('; ')}. The others are at their defaults.` : 'All at their defaults.';
}

export function factsOf(fit: Fit, source: string | undefined): Fact[] {
  const { formula, tau } = fit.options;
  const levels = [tau ?? []].flat().filter((level) => typeof level === 'number');
  const errors = fit.coefficients.some(({ stdError }) => typeof stdError === 'number');
  const limits = fit.coefficients.some(({ lower }) => typeof lower === 'number');
  const figures = [...(errors ? ['standard errors'] : []), ...(limits ? ['limits'] : [])];
  const confidence = limits && confidenceOf(fit);
  const facts = {
    Model: `${fit.model}. ${fit.runtime.model(fit.model).description}`,
    Formula: typeof formula === 'string' ? formula : '',
    Data: `${source ? `${source}: ` : ''}${fit.rowsUsed} rows used, ${fit.rowsDropped} dropped.`,
    'Levels (τ)': levelsText(levels),
    Uncertainty: `${uncertaintyNote(fit, figures)}${confidence ? ` The limits are at ${confidence}.` : ''}`,
    Options: optionsText(fit),
    Seed: String(fit.seed),
  };
  return Object.entries(facts).flatMap(([label, text]) => (text ? { label, text: text.trim() } : []));
}
