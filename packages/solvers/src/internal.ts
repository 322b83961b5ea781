// What Tauline's own packages share. It may change in any release.
export { joinSplits, joinVerdicts, splitRows, verifyRows } from './remote/scan-rows';
export type * from './remote/scans';
export * from './remote/solve';
export * from './majorise';
export { bandOfSample, sampleSize } from './remote/first-band';
export * from './remote/together';
export { walkProcess } from './process';
export { sequentialMinimalSteps } from './qp/smo';
