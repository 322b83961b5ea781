// What Tauline's own packages share. It may change in any release.
export * from './scale-regression';
