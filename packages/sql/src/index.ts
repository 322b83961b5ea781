export type { Connection } from './engines/connection';
export { toSql, type SqlOptions } from './export';
export { fitInDatabase, type DatabaseSource } from './fit/fit-in-database';
export { dialects, type Dialect } from './print/dialects';
