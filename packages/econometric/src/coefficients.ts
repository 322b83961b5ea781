import { coefficientRows, type Coefficient, type Schema } from '@tauline/core';

/** Lays out the estimated rows of one design among its aliased ones. */
export function withAliased(schema: Schema, rows: readonly Coefficient[], prefix = ''): Coefficient[] {
  return coefficientRows({ ...schema, names: schema.names.map((name) => prefix + name) }, undefined, (j) => rows[j]);
}
