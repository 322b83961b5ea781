// What Tauline's own packages share. It may change in any release.
export * from './powell/planes';
export * from './powell/powell';
export * from './edf';
export * from './censoring-models';
