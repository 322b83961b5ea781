// What Tauline's own packages share. It may change in any release.
export * from './comparisons';
export * from './drivers/bootstrap';
export * from './drivers/draw-uncertainty';
export * from './drivers/tuning';
export * from './drivers/tuning-chart';
export * from './drivers/units';
export { copiesIn, copiesOf, hasManyCopies } from './folds';
export * from './known-truth';
export * from './level-checks';
export { compareSettings } from './compare';
export { calibrationChart } from './comparison-charts';
export { scoreOptions } from './score';
