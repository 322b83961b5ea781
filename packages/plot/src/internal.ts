// The tables without the drawing libraries, which are slow to load. It may change in any release.
export { headingOf, keepingNames } from './headings';
export { sentencesOf } from './report/sentences';
export { columnsOf, termsOf } from './tables/columns';
export { renderDocx } from './tables/docx';
export { firstRows, keysOf, plainTable, turnedIfWide } from './tables/plain-table';
export { BENEATH, requireCoefficients, sideBySide, type PublicationTableOptions } from './tables/publication-table';
export { renderTable } from './tables/render';
export * from './tables/table';
export { thinLine, thinPoints, visual } from './thin';
