import { suggest, TaulineError } from './errors';

/** coefficients'θ = value, or coefficients'θ ≥ value. */
export interface LinearRelation {
  readonly text: string;
  readonly coefficients: Float64Array;
  readonly equality: boolean;
  readonly value: number;
}

/**
 * Reads relations among named parameters, such as `a + 2*b = 1`, `0 < c < 1` or `a = b = 0, d > 0`. A name stands as
 * it is printed, or in backquotes. `<` means `≤`, and an expression alone means `= 0`.
 */
export function parseLinearRelations(text: string, names: readonly string[]): LinearRelation[] {
  const longestFirst = [...names.keys()].sort((a, b) => names[b].length - names[a].length);
  let rest = text.trim();
  const refuse = (reason: string): never => {
    throw new TaulineError('bad-option', `Cannot read "${text}": ${reason}`);
  };
  const take = (pattern: RegExp): string | undefined => {
    const found = pattern.exec(rest)?.[0];
    if (found) rest = rest.slice(found.length).trimStart();
    return found;
  };
  const takeName = (): number | undefined => {
    const quoted = take(/^`[^`]*`/)?.slice(1, -1);
    const fits = (name: string): boolean =>
      quoted ? name === quoted : rest.startsWith(name) && !/^[\p{L}\d_.:[]/u.test(rest.slice(name.length));
    const found = longestFirst.find((j) => fits(names[j]));
    if (found === undefined && quoted) refuse(`there is no parameter "${quoted}". ${suggest(quoted, names)}`);
    if (found !== undefined && !quoted) rest = rest.slice(names[found].length).trimStart();
    return found;
  };
  /** The coefficients of a sum, then its constant. */
  const sum = (): Float64Array => {
    const total = new Float64Array(names.length + 1);
    let sign = take(/^[+-]/);
    do {
      let [factor, parameter, divide] = [sign === '-' ? -1 : 1, names.length, false];
      for (let operator; ; divide = operator === '/') {
        const found = takeName();
        const number = found === undefined ? take(/^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?/i) : undefined;
        if (number) factor *= divide ? 1 / Number(number) : Number(number);
        else if (found === undefined) {
          const word = /^[^\s+\-*/<>=,]+/.exec(rest)?.[0];
          refuse(word ? `there is no parameter "${word}". ${suggest(word, names)}` : 'a name or a number is missing.');
        } else if (divide || parameter < names.length) refuse('it must be linear in the parameters.');
        else parameter = found;
        if (!(operator = take(/^[*/]/)) && /^($|[+\-<>=,])/.test(rest)) break;
      }
      if (!Number.isFinite(factor)) refuse('a factor is not finite.');
      total[parameter] += factor;
    } while ((sign = take(/^[+-]/)));
    return total;
  };

  const relations: LinearRelation[] = [];
  do {
    let [start, left, operator] = [rest, sum(), take(/^[<>=]=?/)];
    do {
      const next = rest;
      const right = operator ? sum() : new Float64Array(left.length);
      const difference = left.map((value, j) => (operator?.[0] === '<' ? right[j] - value : value - right[j]));
      const coefficients = difference.slice(0, -1);
      if (coefficients.every((value) => value === 0)) refuse('a relation involves no parameter.');
      const own = start.slice(0, start.length - rest.length).trim();
      relations.push({
        text: own,
        coefficients,
        equality: !operator || operator[0] === '=',
        value: 0 - difference[names.length],
      });
      [start, left] = [next, right];
    } while ((operator = take(/^[<>=]=?/)));
  } while (take(/^,/));
  return relations;
}
