// The tables without the drawing libraries, which are slow to load. It may change in any release.
export { headingOf, termLabel } from './headings';
export { confidenceOf, uncertaintyNote } from './methods';
export { columnsOf } from './tables/columns';
export { renderDocx } from './tables/docx';
export { cellTexts, firstRows, keysOf, plainTable } from './tables/plain-table';
export { BENEATH, requireCoefficients, sideBySide, type PublicationTableOptions } from './tables/publication-table';
export { renderTable } from './tables/render';
export * from './tables/table';
