import { listSome, TaulineError, type LinearRelation } from '@tauline/core';
import { Cholesky, dot, fromColumns, gram, multiply, multiplyTransposed, type DenseMatrix } from '@tauline/numeric';
import type { Parameter } from './likelihood';

/** The bounds of the parameters, as relations. */
export function boundRelations(parameters: readonly Parameter[]): LinearRelation[] {
  return parameters.flatMap(({ name, lower = -Infinity, upper = Infinity }, j) => {
    const relation = (sign: number, operator: string, bound: number): LinearRelation => ({
      text: `${name} ${lower === upper ? '=' : operator} ${bound}`,
      coefficients: new Float64Array(parameters.length).fill(sign, j, j + 1),
      equality: lower === upper,
      value: sign * bound,
    });
    return [
      ...(lower > -Infinity ? [relation(1, '>=', lower)] : []),
      ...(upper < Infinity && upper > lower ? [relation(-1, '<=', upper)] : []),
    ];
  });
}

/** The same relations in the variables θ / units, with rows of length 1. */
export function inUnits(relations: readonly LinearRelation[], units: Float64Array): LinearRelation[] {
  return relations.map((relation) => {
    const row = relation.coefficients.map((value, j) => value * units[j]);
    const length = Math.sqrt(dot(row, row));
    return { ...relation, coefficients: row.map((value) => value / length), value: relation.value / length };
  });
}

export function slack({ coefficients, value }: LinearRelation, point: Float64Array): number {
  return dot(coefficients, point) - value;
}

/** The slack that rounding error could explain. */
export function tightness({ coefficients }: LinearRelation, point: Float64Array): number {
  return 1e-13 * coefficients.reduce((sum, value, j) => sum + Math.abs(value * point[j]), 1e-3);
}

/** The nearest point that meets relations with rows of length 1, by the cyclic projections of Hildreth (1957). */
export function project(start: Float64Array, relations: readonly LinearRelation[]): Float64Array {
  const point = start.slice();
  const pushes = new Float64Array(relations.length);
  for (let sweep = 0; sweep < 20_000; sweep++) {
    let moved = false;
    relations.forEach((relation, k) => {
      const push = relation.equality ? -slack(relation, point) : Math.max(-pushes[k], -slack(relation, point));
      moved ||= Math.abs(push) > tightness(relation, point);
      pushes[k] += push;
      relation.coefficients.forEach((value, j) => (point[j] += push * value));
    });
    if (!moved) return point;
  }
  const culprits = relations.filter((_, k) => pushes[k] !== 0).map(({ text }) => `"${text}"`);
  throw new TaulineError('infeasible', `The restrictions and bounds cannot all hold: ${listSome(culprits)}.`);
}

/** The relations that do not follow from earlier ones, and an orthonormal basis of the moves that keep them all. */
export function nullSpace(
  relations: readonly LinearRelation[],
  size: number,
): { independent: LinearRelation[]; basis: DenseMatrix } {
  const found: Float64Array[] = [];
  const extend = (vector: Float64Array, least: number): boolean => {
    for (const other of [...found, ...found]) {
      const overlap = dot(other, vector);
      if (overlap !== 0) for (let j = 0; j < size; j++) vector[j] -= overlap * other[j];
    }
    const length = Math.sqrt(dot(vector, vector));
    return length > least && found.push(vector.map((value) => value / length)) > 0;
  };
  const independent = relations.filter(({ coefficients }) => extend(coefficients.slice(), 1e-9));
  for (let j = 0; j < size && found.length < size; j++)
    extend(new Float64Array(size).fill(1, j, j + 1), 0.5 / Math.sqrt(size));
  return { independent, basis: fromColumns(size, found.slice(independent.length)) };
}

/** The λ for which A'λ is nearest to `gradient`, for the independent rows A of some relations. */
export function multipliers(relations: readonly LinearRelation[], gradient: Float64Array): Float64Array {
  if (relations.length === 0) return new Float64Array();
  const rows = fromColumns(
    gradient.length,
    relations.map(({ coefficients }) => coefficients),
  );
  const factor = new Cholesky(gram(rows));
  const first = factor.solve(multiplyTransposed(rows, gradient));
  const left = multiply(rows, first).map((value, j) => gradient[j] - value);
  return factor.solve(multiplyTransposed(rows, left)).map((value, k) => value + first[k]);
}
