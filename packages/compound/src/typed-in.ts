import {
  asNumbers,
  formulaColumns,
  parseOptions,
  suggest,
  type Context,
  type Frame,
  type OptionSchemas,
  type OptionValues,
} from '@tauline/core';
import { finite, notNegative, refuseOptions } from '@tauline/core/internal';
import { COUNT_FAMILIES, countLawAt, findFamily, parameterProblem } from '@tauline/distributions';
import { zeros } from '@tauline/numeric';
import * as v from 'valibot';
import type { CountModel, LossModel, SeverityModel } from './loss-model';

const numbers = v.record(v.string(), finite);
const common = {
  family: v.string(),
  coefficients: v.optional(numbers, {}),
  offset: v.optional(v.string()),
  stdErrors: v.optional(v.record(v.string(), notNegative)),
  covariance: v.optional(v.record(v.string(), numbers)),
};
type Common = OptionValues<typeof common>;

/** The factors of a term such as `age:region[south]`. */
function partsOf(term: string): { expression: string; level?: string }[] {
  if (term === '(Intercept)') return [];
  return (term.match(/(?:`[^`]*`|\[[^\]]*\]|[^:])+/g) ?? []).map((part) => {
    const [, expression = part, level] = /^([^[]+)\[(.*)\]$/.exec(part) ?? [];
    return { expression, level };
  });
}

function inputsOf(terms: readonly string[]): string[] {
  return [...new Set(terms.flatMap(partsOf).flatMap(({ expression }) => formulaColumns(`~ ${expression}`)))];
}

function termValues(term: string, data: Frame, context: Context): Float64Array {
  const product = new Float64Array(data.rowCount).fill(1);
  for (const { expression, level } of partsOf(term)) {
    const name = expression.replace(/^`(.*)`$/, '$1');
    let own: ArrayLike<number>;
    if (level === undefined) {
      const { evaluate } = context.design(data, { formula: '~ 1', response: 'none', columns: inputsOf([term]) });
      own = asNumbers(evaluate(expression), expression, data.rowCount);
    } else {
      const { codes, levels } = data.factor(name);
      const near = levels.find((other) => other !== level && other.trim().toLowerCase() === level.toLowerCase());
      if (near) context.warn('similar-level', `"${name}" has the level "${near}", which "${term}" does not apply to.`);
      own = codes.map((code) => Number(levels[code] === level));
    }
    product.forEach((value, i) => (product[i] = value * own[i]));
  }
  return product;
}

/** The sum of the terms that start with a prefix, as a function of the estimates. */
function predictor(
  terms: readonly (string | undefined)[],
  data: Frame,
  context: Context,
  offset?: string,
): (estimates: Float64Array) => Float64Array {
  const columns = terms.map((term) => (term === undefined ? undefined : termValues(term, data, context)));
  const start = offset ? termValues(offset, data, context) : new Float64Array(data.rowCount);
  return (estimates) =>
    start.map((value, i) => columns.reduce((sum, own, j) => (own ? sum + estimates[j] * own[i] : sum), value));
}

function uncertainty(
  names: readonly string[],
  { stdErrors, covariance }: Common,
): Pick<LossModel<unknown>, 'covariance' | 'independent'> {
  const matrix = zeros(names.length, names.length);
  const at = (name: string): number =>
    names.includes(name)
      ? names.indexOf(name)
      : refuseOptions(`There is no parameter "${name}". ${suggest(name, names)}`);
  for (const [name, error] of Object.entries(stdErrors ?? {})) matrix.data[at(name) * (names.length + 1)] = error ** 2;
  for (const [first, row] of Object.entries(covariance ?? {})) {
    for (const [second, value] of Object.entries(row)) {
      if ((covariance?.[second]?.[first] ?? value) !== value)
        refuseOptions(`The covariance of "${first}" and "${second}" is given twice, with different values.`);
      if (first === second && value < 0) refuseOptions(`The variance of "${first}" is negative.`);
      matrix.data[at(first) * names.length + at(second)] = matrix.data[at(second) * names.length + at(first)] = value;
    }
  }
  return { covariance: matrix, independent: !covariance };
}

function familyOf(spec: object, what: string): string {
  const { family } = spec as { family?: unknown };
  return typeof family === 'string' ? family : refuseOptions(`"${what}" must be a fit, or name a "family".`);
}

function parse(spec: object, own: OptionSchemas, owner: string): Common & Record<string, unknown> {
  return parseOptions({ ...common, ...own }, spec, owner) as Common & Record<string, unknown>;
}

export function typedSeverity(spec: object, context: Context): SeverityModel {
  const family = findFamily(context.runtime, familyOf(spec, 'severity'));
  const own = family.parameters.map(({ name }) => name);
  const given = parse(spec, Object.fromEntries(own.map((name) => [name, finite])), `the severity "${family.name}"`);
  const terms = Object.keys(given.coefficients);
  const inputs = inputsOf([...terms, ...(given.offset ? [given.offset] : [])]);
  if (family.scale === 'none' && (terms.length > 0 || given.offset))
    refuseOptions(`The family "${family.name}" has no scale, so it takes no coefficients or offset.`);
  return {
    name: family.name,
    family,
    inputs,
    estimates: Float64Array.from([...own.map((name) => given[name] as number), ...Object.values(given.coefficients)]),
    ...uncertainty([...own, ...terms], given),
    problem: (estimates) => parameterProblem(family, estimates),
    bind(data) {
      const shifts = predictor([...own.map(() => undefined), ...terms], data, context, given.offset);
      return (estimates) => ({ parameters: estimates.slice(0, own.length), scales: shifts(estimates).map(Math.exp) });
    },
  };
}

const optional = v.optional(finite);
const COUNT_PARAMETERS = {
  poisson: { mean: optional },
  nb1: { mean: optional, alpha: finite },
  nb2: { mean: optional, alpha: finite },
  cmp: { mu: optional, lambda: optional, nu: optional, cmpForm: v.optional(v.picklist(['mu', 'lambda'])) },
};

export function typedCount(spec: object, context: Context): CountModel {
  const name = familyOf(spec, 'count');
  const family =
    COUNT_FAMILIES.find((known) => known === name) ??
    refuseOptions(`There is no count family "${name}". ${suggest(name, COUNT_FAMILIES)}`);
  const zeroOptions = { zero: optional, zeroLink: v.optional(v.picklist(['logit', 'probit']), 'logit') };
  const given = parse(spec, { ...COUNT_PARAMETERS[family], ...zeroOptions }, `the count "${family}"`);
  const own = ['mean', 'mu', 'lambda', 'alpha', 'nu', 'zero'].filter((key) => given[key] !== undefined);
  const names = [...own, ...Object.keys(given.coefficients)];
  const termsOf = (prefix: string): (string | undefined)[] =>
    names.map((term, j) =>
      j >= own.length && (/^(zero|dispersion)\./.exec(term)?.[0] ?? '') === prefix
        ? term.slice(prefix.length)
        : undefined,
    );
  const [meanTerms, dispersionTerms, zeroTerms] = ['', 'dispersion.', 'zero.'].map(termsOf);
  const [centre, ...others] = own.filter((key) => ['mean', 'mu', 'lambda'].includes(key));
  if (others.length > 0) refuseOptions('Give "mu" or "lambda", not both.');
  if (!centre && !meanTerms.some(Boolean))
    refuseOptions(
      `The count "${family}" needs ${family === 'cmp' ? '"mu" or "lambda"' : 'a "mean"'}, or "coefficients".`,
    );
  if (family === 'cmp' && !own.includes('nu') && !dispersionTerms.some(Boolean))
    refuseOptions('The count "cmp" needs "nu".');
  if (family !== 'cmp' && dispersionTerms.some(Boolean))
    refuseOptions('Dispersion coefficients are for the family "cmp".');
  if (own.includes('zero') && zeroTerms.some(Boolean))
    refuseOptions('Give "zero" or coefficients of the zeros, not both.');
  const form = {
    family,
    cmpForm: (centre ?? given.cmpForm) === 'lambda' ? ('lambda' as const) : ('mu' as const),
    zeroLink: zeroTerms.some(Boolean) ? (given.zeroLink as 'logit' | 'probit') : undefined,
  };
  return {
    name: own.includes('zero') || form.zeroLink ? `zero-inflated ${family}` : family,
    inputs: inputsOf(
      [...meanTerms, ...dispersionTerms, ...zeroTerms, given.offset].filter((term) => term !== undefined),
    ),
    estimates: Float64Array.from([...own.map((key) => given[key] as number), ...Object.values(given.coefficients)]),
    ...uncertainty(names, given),
    problem(estimates) {
      const j = own.findIndex(
        (key, k) => estimates[k] < 0 || (key === 'nu' ? estimates[k] === 0 : key === 'zero' && estimates[k] > 1),
      );
      return j < 0 ? undefined : `"${own[j]}" cannot be ${estimates[j]}`;
    },
    bind(data) {
      const predictors = [meanTerms, dispersionTerms, zeroTerms].map((terms, k) =>
        predictor(terms, data, context, k === 0 ? given.offset : undefined),
      );
      return (estimates) => {
        const value = (key: string, otherwise: number): number => estimates[own.indexOf(key)] ?? otherwise;
        const [means, dispersions, extra] = predictors.map((at) => at(estimates));
        return Array.from(means, (eta, i) => {
          const second = family === 'cmp' ? dispersions[i] - Math.log(value('nu', 1)) : value('alpha', 0);
          const law = countLawAt(form, [eta + Math.log(value(centre, 1)), second, extra[i]]);
          return { ...law, zero: value('zero', law.zero ?? 0) };
        });
      };
    },
  };
}
