export { drawChart, type DrawOptions } from './draw';
export { reportOf, type Report, type ReportOptions } from './report';
export { drawReport } from './report-markup';
