import { refuseOption } from '@tauline/core';
import { TEXT_FILES, type Dialect } from './dialects';

const QUERY = /^(\(|--|\/\*|(select|with|from|values|table)[\s(*])/i;
const NAME_PART = /"((?:[^"]|"")+)"|([^."]+)/g;

/** Whether `from` names files, for an engine that reads them. */
export function isPath(from: string): boolean {
  return !QUERY.test(from) && !from.startsWith('"') && (/\/|\.parquet$/i.test(from) || TEXT_FILES.test(from));
}

/** What follows FROM, for the name of a table, a query, or the path of some files. */
export function sourceOf(given: string, dialect: Dialect): string {
  if (typeof given !== 'string' || given.trim() === '') refuseOption('from', 'must name a table, or be a query');
  const from = given.trim();
  // The query may end in a comment.
  if (QUERY.test(from)) return `(\n${from.replace(/;+$/, '')}\n) AS source`;
  if (dialect.files && isPath(from)) return dialect.files(from);
  const parts = Array.from(from.matchAll(NAME_PART), ([, quoted, plain]) => plain ?? quoted.replaceAll('""', '"'));
  return parts.map((part) => dialect.identifier(part)).join('.');
}
