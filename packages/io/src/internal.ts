// What the command and the playground share. It may change in any release.
export { describeColumns, type ColumnDescription } from './describe';
export { absentColumn, explained, leftOut, warningsAbout, withStandIns } from './explain';
export { readingFor, withReading } from './fit-reading';
export { describeReadOptions } from './options';
