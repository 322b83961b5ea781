import { asNumbers, counted, parseOptions, TaulineError } from '@tauline/core';
import type { Fit, Frame, FrameInput, OptionInput, Schema, Warn } from '@tauline/core';
import { deparse, NAMED_CONSTANTS, namesIn, responseExpression, schemaOf } from '@tauline/core/internal';
import { countUpTo, range } from '@tauline/numeric';
import { normalCdf, normalQuantile } from '@tauline/numeric/special';
import { centileOptions } from './detached/fit-options';
import { collect, shareOut, type AnyFit, type Rows } from './rows';

/** A model that predicts at any level is read at z-scores from −4 to 4 in these steps. */
const Z_STEP = 0.1;
const Z_LIMIT = 4;
/** A response this close to a quantile, for the size of the row's quantiles, lies on it. */
const ROUNDING = 1e-12;

export interface Centile {
  /** The share of like rows whose response is lower; `null` for a row with a missing value. */
  readonly level: number | null;
  /** The normal score of that level. */
  readonly z: number | null;
  /** Set when the true level is only known to be above or below this one. */
  readonly beyond: 'above' | 'below' | null;
}

const UNKNOWN: Centile = { level: null, z: null, beyond: null };

/** The response on the model's scale, NaN where it is missing, and the side on which a censored one truly lies. */
function readResponse(
  fit: Fit,
  data: Frame,
  predictOptions: Record<string, unknown>,
  warn: Warn,
): { y: Float64Array; censored: Centile['beyond'][] } {
  const response = responseExpression(fit, predictOptions);
  const text = deparse(response);
  const inputs = [...namesIn([response])].filter((name) => data.has(name) || !NAMED_CONSTANTS.has(name));
  const states = schemaOf(fit.state)?.states ?? {};
  const schema: Schema = {
    intercept: false,
    variables: [],
    terms: [],
    offsets: [],
    inputs,
    names: [],
    kept: [],
    states,
  };
  const { rows, evaluate } = fit.runtime.context().code(data, schema, { columns: inputs });
  const value = evaluate(text);
  const second = value.kind === 'matrix' ? value.labels[1] : undefined;
  // The second column of Surv() is the event flag, and that of Curv() is the limit.
  const hasLimit = second?.startsWith('limit:');
  const isSurvival = value.kind === 'matrix' && (hasLimit || second?.startsWith('event:'));
  const values = isSurvival ? value.columns[0] : asNumbers(value, text, rows.length);
  const y = new Float64Array(data.rowCount).fill(NaN);
  const censored = new Array<Centile['beyond']>(data.rowCount).fill(null);
  rows.forEach((row, k) => {
    y[row] = values[k];
    if (isSurvival && value.columns[1][k] === (hasLimit ? values[k] : 0))
      censored[row] = value.labels[0].startsWith('left') ? 'below' : 'above';
  });
  const missing = y.filter(Number.isNaN).length;
  if (missing > 0) warn('missing-inputs', `No centile for ${counted(missing, 'row')} with no value for ${text}.`);
  return { y, censored };
}

/** Interpolates in z-scores, in which a normal law's quantiles are a straight line. A tie gets the middle of its levels. */
function locate(y: number, quantiles: Float64Array, levels: readonly number[]): Centile {
  const at = (z: number): Centile => ({ level: normalCdf(z), z, beyond: null });
  const end = (k: number, beyond: Centile['beyond']): Centile => ({
    level: levels[k],
    z: normalQuantile(levels[k]),
    beyond,
  });
  const last = levels.length - 1;
  const slack = ROUNDING * Math.max(Math.abs(quantiles[0]), Math.abs(quantiles[last]));
  const under = countUpTo(quantiles, y - slack);
  const upTo = countUpTo(quantiles, y + slack);
  if (upTo === 0) return end(0, 'below');
  if (upTo > under) return at(normalQuantile((levels[under] + levels[upTo - 1]) / 2));
  if (under > last) return end(last, 'above');
  const share = (y - quantiles[under - 1]) / (quantiles[under] - quantiles[under - 1]);
  return at((1 - share) * normalQuantile(levels[under - 1]) + share * normalQuantile(levels[under]));
}

/** The levels at which to read a fit that predicts at others than its own. */
function levelsToRead(fit: Fit): number[] | undefined {
  const model = fit.runtime.model(fit.model);
  const ends = model.capabilities.includes('any-level') ? [0, 1] : model.levelRange?.(fit.state);
  if (!ends) return undefined;
  const grid = range(1 + (2 * Z_LIMIT) / Z_STEP).map((k) => normalCdf(k * Z_STEP - Z_LIMIT));
  return [...ends, ...grid].filter((level) => level >= ends[0] && level <= ends[1] && level > 0 && level < 1);
}

function centilesOf(fit: Fit, data: Frame, predictOptions: Record<string, unknown>, warn: Warn): Centile[] {
  const grid = levelsToRead(fit);
  const { tau, quantiles, warnings } = fit.predict(data, { ...(grid && { tau: grid }), ...predictOptions });
  for (const { code, message } of warnings) if (code !== 'crossing') warn(code, message);
  if (tau.length < 2) {
    const cause = tau.length === 0 ? `the model "${fit.model}" predicts none` : 'this fit has one level';
    const cure = 'Fit a quantile model at many levels, such as 0.01 to 0.99.';
    throw new TaulineError('not-estimable', `Centiles are read between quantiles, but ${cause}. ${cure}`);
  }
  const { y, censored } = readResponse(fit, data, predictOptions, warn);
  let outside = 0;
  const rows = Array.from(y, (value, i): Centile => {
    const known = range(tau.length).filter((k) => Number.isFinite(quantiles[k][i]));
    if (Number.isNaN(value) || known.length === 0) return UNKNOWN;
    const sorted = Float64Array.from(known, (k) => quantiles[k][i]).sort();
    const levels = known.map((k) => tau[k]);
    const centile = locate(value, sorted, levels);
    if (centile.beyond) outside++;
    if (!censored[i] || censored[i] === centile.beyond) return centile;
    // A time that is censored short of the lowest quantile could lie anywhere.
    return centile.beyond ? UNKNOWN : { ...centile, beyond: censored[i] };
  });
  if (outside > 0)
    warn(
      'outside-range',
      `The outermost quantiles leave out ${counted(outside, 'row')}. Each has the nearest level, marked in "beyond".`,
    );
  return rows;
}

/** Where each row's own response lies among the quantiles that the fit predicts for it. Quantiles that cross are sorted. */
export function centiles(
  fit: AnyFit,
  data: FrameInput,
  options: OptionInput<typeof centileOptions> = {},
): Rows<Centile> {
  const { predictOptions } = parseOptions(centileOptions, options, 'centiles');
  return collect(fit, (whole, warnAll) => {
    const frame = whole.read(data, warnAll);
    const all = new Array<Centile>(frame.rowCount).fill(UNKNOWN);
    for (const share of shareOut(whole, frame, warnAll))
      centilesOf(share.fit, share.data, predictOptions, share.warn).forEach(
        (row, k) => (all[share.rows?.[k] ?? k] = row),
      );
    return all;
  });
}
