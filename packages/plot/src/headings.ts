// The words that a reader sees for the keys of results.
import type { Fit } from '@tauline/core';

export type Labels = Readonly<Record<string, string>>;

/** The keys that do not read well when merely split into words. */
const HEADINGS = new Map(
  Object.entries({
    tau: 'τ',
    nextTau: 'Next τ',
    calibratedTau: 'Calibrated τ',
    stdError: 'Std. error',
    pValue: 'p value',
    r1: 'Pseudo-R²',
    rSquared: 'R²',
    logLikelihood: 'Log-likelihood',
    minusTwoLogLikelihood: '−2 log-likelihood',
    rHat: 'R-hat',
    df: 'df',
    edf: 'Effective df',
    z: 'z',
    ks: 'KS',
    ad: 'AD',
    cvm: 'CvM',
    aicc: 'AICc',
    mannWhitney: 'Mann-Whitney',
  }),
);
const CAPITALS = /\b(aic|bic|gic|sse|mse|mmse|rmse|mae|sd|cv|hpd|cdf|crps|wis|iqr|pit)\b/g;
const CAMEL_CASE = /^[a-z]{2,}([A-Z][a-z]+|P(?=Value))*$/;
const AT_LEVEL = /^(q|lower|upper|stdError)(0\.\d+)$/;

export function ownLabel(name: string, labels: Labels | undefined): string | undefined {
  return labels && Object.hasOwn(labels, name) ? String(labels[name]) : undefined;
}

/** `predictionAtMean` becomes `Prediction at mean`. A name of any other form is the user's, and stays. */
export function headingOf(key: string, labels?: Labels): string {
  const known = ownLabel(key, labels) ?? HEADINGS.get(key);
  if (known !== undefined) return known;
  const atLevel = AT_LEVEL.exec(key);
  if (atLevel) return `${atLevel[1] === 'q' ? 'Quantile' : headingOf(atLevel[1])} ${atLevel[2]}`;
  if (!CAMEL_CASE.test(key)) return key;
  const words = key
    .replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`)
    .replace(CAPITALS, (word) => word.toUpperCase());
  return words[0].toUpperCase() + words.slice(1);
}

/** A term under its label. Labels of variables serve too: `age:region[south]` may become `Age × Region: south`. */
export function termLabel(term: string, labels: Labels | undefined): string {
  const whole = ownLabel(term, labels);
  if (whole !== undefined || !labels) return whole ?? term;
  const parts = term.split(/:(?![^[(]*[\])])/);
  const labelled = parts.map((part) => {
    const [, variable, level] = /^(.+?)\[(.*)\]$/s.exec(part) ?? [];
    const name = variable && ownLabel(variable, labels);
    return ownLabel(part, labels) ?? (name && name !== variable ? `${name}: ${level}` : part);
  });
  return labelled.some((part, k) => part !== parts[k]) ? labelled.join(' × ') : term;
}

/** The labels, and each of a fit's columns under its own name, so that none is taken for a key of ours. */
export function keepingNames({ columnTypes = [] }: Pick<Fit, 'columnTypes'>, labels: Labels | undefined): Labels {
  return { ...Object.fromEntries(columnTypes.map(({ name }) => [name, name])), ...labels };
}
