// Terms that make one effect of several variables.
import { mean, standardDeviation } from '@tauline/numeric';
import { listSome } from '../../errors';
import {
  dropUnusedLevels,
  sortLevels,
  toFactor,
  toFactorLike,
  withLevels,
  type FactorColumn,
} from '../../frame/column';
import { asColumn, asNumbers, defineTerm, type Argument, type Arguments } from '../values';

function members(args: Arguments): Argument[] {
  return args.rest.length > 0 ? args.rest : args.refuse('name at least one variable.');
}

function categories(args: Arguments, { value, text }: Argument): FactorColumn {
  return dropUnusedLevels(toFactor(asColumn(value, text, args.rows)));
}

function codesIn(args: Arguments, member: Argument, levels: readonly string[]): Int32Array {
  const found = toFactorLike(categories(args, member), levels);
  const stray = found.levels.find((level) => !levels.includes(level));
  if (stray === undefined) return withLevels(found, levels).codes;
  return args.refuse(
    `"${member.text}" has the level "${stray}", which the fit has not seen among ${listSome(levels)}.`,
  );
}

/** Numbers, bases and factors side by side. */
export const collection = defineTerm({
  name: 'collection',
  parameters: ['...'],
  learn: (args) => members(args).map((each) => (each.value.kind === 'factor' ? categories(args, each).levels : null)),
  apply(args, levelsOf) {
    const parts = args.rest.flatMap((member, k): [string, Float64Array][] => {
      const { value, text } = member;
      const levels = levelsOf[k];
      if (value.kind === 'matrix') return value.columns.map((values, j) => [`${text}[${value.labels[j]}]`, values]);
      if (!levels) return [[text, asNumbers(value, text, args.rows)]];
      const codes = codesIn(args, member, levels);
      return levels
        .slice(1)
        .map((level, j) => [`${text}[${level}]`, Float64Array.from(codes, (code) => Number(code === j + 1))]);
    });
    return { kind: 'matrix', labels: parts.map(([name]) => name), columns: parts.map(([, values]) => values) };
  },
});

/** One column for each level that several factors share, holding the row's total weight in that level. */
export const multimember = defineTerm({
  name: 'multimember',
  parameters: ['...', 'weights', 'standardize', 'allowNone'],
  seesAllRows: true,
  learn(args) {
    const levels = [...new Set(members(args).flatMap((each) => categories(args, each).levels))];
    return sortLevels({ kind: 'factor', levels, codes: new Int32Array() }).levels;
  },
  apply(args, levels) {
    const codes = args.rest.map((member) => codesIn(args, member, levels));
    const given = args.has('weights') ? args.get('weights').value : undefined;
    const weights = given?.kind === 'matrix' ? given.columns : undefined;
    if (given && weights?.length !== codes.length)
      args.refuse('"weights" needs a column for each variable, as in cbind(w1, w2).');
    const [standardize, allowNone] = ['standardize', 'allowNone'].map((name) => args.number(name, 0));
    const columns = levels.map(() => new Float64Array(args.rows));
    for (let i = 0; i < args.rows; i++) {
      let total = 0;
      let count = 0;
      codes.forEach((own, k) => {
        if (own[i] < 0) return;
        const weight = weights ? weights[k][i] : 1;
        columns[own[i]][i] += weight;
        total += weight;
        count++;
      });
      const divisor = (count === 0 && !allowNone) || Number.isNaN(total) ? NaN : (standardize && total) || 1;
      if (divisor !== 1) for (const values of columns) values[i] /= divisor;
    }
    return { kind: 'matrix', labels: levels, columns };
  },
});

/** Every list of `count` powers that add up to `total`, none above `cap`. */
function powers(count: number, total: number, cap: number): number[][] {
  if (count === 0) return total === 0 ? [[]] : [];
  const most = Math.min(cap, total);
  return Array.from({ length: most + 1 }, (_, k) => most - k).flatMap((first) =>
    powers(count - 1, total - first, cap).map((rest) => [first, ...rest]),
  );
}

/** All monomials of some variables up to a total degree. */
export const polynomial = defineTerm({
  name: 'polynomial',
  parameters: ['...', 'degree', 'cap', 'standardize'],
  learn: (args) =>
    members(args).map(({ value, text }) => {
      if (value.kind === 'constant') args.refuse(`"${text}" is no variable. Write the degree as degree = 2.`);
      const x = asNumbers(value, text, args.rows);
      return args.number('standardize', 0) ? [mean(x), standardDeviation(x) || 1] : [0, 1];
    }),
  apply(args, scaling) {
    const degree = args.integer('degree', 1, 10, 2);
    const cap = args.integer('cap', 1, 10, degree);
    const variables = args.rest.map(({ value, text }, k) =>
      asNumbers(value, text, args.rows).map((x) => (x - scaling[k][0]) / scaling[k][1]),
    );
    if (variables.reduce((count, _, k) => (count * (degree + k + 1)) / (k + 1), 1) > 5000)
      args.refuse('there would be more than 5000 monomials. Lower the degree.');
    const monomials = Array.from({ length: degree }, (_, k) => powers(variables.length, k + 1, cap)).flat();
    return {
      kind: 'matrix',
      labels: monomials.map((own) =>
        own.flatMap((power, k) => (power > 0 ? [args.rest[k].text + (power > 1 ? `^${power}` : '')] : [])).join('*'),
      ),
      columns: monomials.map((own) =>
        variables[0].map((_, i) => own.reduce((product, power, k) => product * variables[k][i] ** power, 1)),
      ),
    };
  },
});
