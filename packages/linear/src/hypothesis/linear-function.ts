import { TaulineError, type Schema } from '@tauline/core';
import { leadingName, refuseName, splitLabelled, withoutSpaces } from './hypotheses';

export interface LinearFunction {
  readonly label: string;
  /** One for each of the schema's names, aliased or not. */
  readonly weights: Float64Array;
  /** The value under the null hypothesis. */
  readonly value: number;
  /** 1 or −1 if the alternative is that it is greater or less, else 0. */
  readonly side: number;
}

const NUMBER = String.raw`(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?`;

/** Reads sums, differences, brackets, and products with numbers. */
function parseWeights(text: string, names: readonly string[]): Float64Array {
  let rest = withoutSpaces(text);
  const refuse = (): never => {
    throw new TaulineError('bad-option', `In "estimate", "${text}" is no linear function such as "2 * x1 - x2".`);
  };
  const take = (pattern: string): string | undefined => {
    const found = new RegExp(`^(?:${pattern})`, 'i').exec(rest)?.[0];
    rest = rest.slice(found?.length ?? 0);
    return found;
  };
  const atom = (): Float64Array => {
    const name = leadingName(rest, names);
    if (name !== undefined) {
      rest = rest.slice(withoutSpaces(name).length);
      return Float64Array.from(names, (other) => Number(other === name));
    }
    if (!take('\\(')) return rest === '' ? refuse() : refuseName('estimate', rest, names);
    const inner = total();
    return take('\\)') ? inner : refuse();
  };
  const total = (): Float64Array => {
    const weights = new Float64Array(names.length);
    for (let sign: string | undefined = take('[-+]') ?? '+'; sign; sign = take('[-+]')) {
      let factor = parseFloat(sign + (take(`${NUMBER}\\*`) ?? 1));
      const part = atom();
      for (let more; (more = take(`[*/]${NUMBER}`));) factor *= Number(more.slice(1)) ** (more[0] === '/' ? -1 : 1);
      part.forEach((value, j) => (weights[j] += factor * value));
    }
    return weights;
  };
  const weights = total();
  return rest === '' && weights.every(Number.isFinite) && weights.some(Boolean) ? weights : refuse();
}

/** Spreads the weight of the intercept and of each factor term evenly over the factor terms that contain it. */
function fill({ terms, variables, intercept }: Schema, given: Float64Array): Float64Array {
  const factorial = terms.filter(({ parts }) => parts.every(({ variable }) => variables[variable].kind === 'factor'));
  const weights = given.slice();
  const sources = [...(intercept ? [{ parts: [], start: 0, count: 1 }] : []), ...factorial];
  const isGiven = ({ start, count }: (typeof sources)[number]): boolean =>
    given.subarray(start, start + count).some(Boolean);
  for (const term of factorial.filter((each) => !isGiven(each))) {
    const within = sources.filter(
      (source) =>
        isGiven(source) && source.parts.every((part) => term.parts.some(({ variable }) => variable === part.variable)),
    );
    const most = Math.max(...within.map(({ parts }) => parts.length));
    for (const source of within.filter(({ parts }) => parts.length === most)) {
      for (let k = 0; k < term.count; k++) {
        let [left, share, position, stride] = [k, 1, source.start, 1];
        for (const { variable, skip } of term.parts) {
          const { length } = variables[variable].levels;
          const level = (left % (length - skip)) + skip;
          left = Math.floor(left / (length - skip));
          const shared = source.parts.find((part) => part.variable === variable);
          if (!shared) share /= length;
          else if (level < shared.skip) share = 0;
          else [position, stride] = [position + stride * (level - shared.skip), stride * (length - shared.skip)];
        }
        weights[term.start + k] += share * given[position];
      }
    }
  }
  return weights;
}

export function parseFunctions(list: string, schema: Schema, fillIn: boolean): LinearFunction[] {
  const items = splitLabelled(list);
  if (items.length === 0) throw new TaulineError('bad-option', 'The option "estimate" must not be empty.');
  return items.map(({ label, text }) => {
    const [, left = text, relation = '=', value = 0] =
      new RegExp(`^(.*)([=<>])\\s*([-+]?${NUMBER})$`, 'i').exec(text) ?? [];
    const weights = parseWeights(left, schema.names);
    return {
      label,
      weights: fillIn ? fill(schema, weights) : weights,
      value: Number(value),
      side: '<=>'.indexOf(relation) - 1,
    };
  });
}
