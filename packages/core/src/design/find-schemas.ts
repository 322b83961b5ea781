import type { Schema } from './schema';

/** A state holds its schemas near the top: in a field, a list, or the saved fit of a base model. */
const MOST_DEPTH = 4;

function isSchema(value: object): value is Schema {
  return ['variables', 'terms', 'inputs', 'names', 'states'].every((field) => field in value);
}

/** The schemas in a model's state. Every model that reads a formula keeps them there, to code new rows. */
export function findSchemas(state: unknown, depth = 0): Schema[] {
  if (typeof state !== 'object' || state === null || ArrayBuffer.isView(state) || depth > MOST_DEPTH) return [];
  return isSchema(state) ? [state] : Object.values(state).flatMap((part) => findSchemas(part, depth + 1));
}

/** The schema of the model's main formula. */
export function schemaOf(state: unknown): Schema | undefined {
  const schemas = findSchemas(state);
  return schemas.find(({ response }) => response !== undefined) ?? schemas[0];
}
