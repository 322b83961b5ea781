import { refuseOption, type Schema } from '@tauline/core';
import { evaluateQuantity, linearForm, parseRelations, refuseRelation, splitLabelled } from '@tauline/core/internal';
import { subtract } from '@tauline/core/internal';

export interface LinearFunction {
  readonly label: string;
  /** One for each of the schema's names, aliased or not. */
  readonly weights: Float64Array;
  /** The value under the null hypothesis. */
  readonly value: number;
  /** 1 or −1 if the alternative is that it is greater or less, else 0. */
  readonly side: number;
}

const SIDES = { '<': -1, '=': 0, '>': 1 };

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
        let left = k;
        let share = 1;
        let position = source.start;
        let stride = 1;
        for (const { variable, skip } of term.parts) {
          const { length } = variables[variable].levels;
          const level = (left % (length - skip)) + skip;
          left = Math.floor(left / (length - skip));
          const shared = source.parts.find((part) => part.variable === variable);
          if (!shared) share /= length;
          else if (level < shared.skip) share = 0;
          else {
            position += stride * (level - shared.skip);
            stride *= length - shared.skip;
          }
        }
        weights[term.start + k] += share * given[position];
      }
    }
  }
  return weights;
}

export function parseFunctions(list: string, schema: Schema, fillIn: boolean): LinearFunction[] {
  const items = splitLabelled(list);
  if (items.length === 0) refuseOption('estimate', 'must not be empty');
  return items.map(({ label, text }) => {
    const [{ left, operator, right }, ...others] = parseRelations(text, schema.names);
    if (others.length > 0) refuseRelation(text, 'it must be one linear function. Part several with ";".');
    if (evaluateQuantity(left, () => 0).value !== 0) refuseRelation(text, 'write the constant on the right of "=".');
    const { coefficients, constant } = linearForm(subtract(left, right), schema.names, text);
    const weights = fillIn ? fill(schema, coefficients) : coefficients;
    return { label, weights, value: 0 - constant, side: SIDES[operator] };
  });
}
