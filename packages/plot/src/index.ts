export { drawChart, renderSvg, type DrawOptions } from './draw';
export { reportOf, type Report, type ReportOptions } from './report/report';
export { drawReport, renderReport } from './report/markup';
export { renderDocx } from './tables/docx';
export { plainTable } from './tables/plain-table';
export { publicationTable, type PublicationTableOptions } from './tables/publication-table';
export { renderTable } from './tables/render';
export type { PublicationTable, TableOptions } from './tables/table';
