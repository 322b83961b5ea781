export type { Contents } from './bytes';
export { readOptions, type ReadOptions } from './options';
export { readTable, type Source, type Table } from './read';
export { streamTable, writeTable, type TableFormat } from './write';
