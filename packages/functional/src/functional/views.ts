import type { Context, Fit, Views } from '@tauline/core';
import { levelsOf } from '../regression/state';
import { profileTable } from '../regression/targets';
import { additiveViews, profileChart } from '../regression/views';
import { effectProfiles, targetProfiles, type FunctionalState } from './profiles';

export function functionalViews(fit: Fit<FunctionalState>, context: Context): Views {
  const { state } = fit;
  const { time = '' } = state;
  const effects = effectProfiles(state);
  const targets = targetProfiles(state);
  const lines = effects.filter(({ y }) => !y);
  const surfaces = effects.filter(({ y }) => y);
  const { charts, rowTables } = additiveViews(fit, undefined, context, [...targets, ...lines]);
  const axes = { position: ['Position'], both: ['Position'], time: [time], none: [] };
  const along = [...new Set(state.curves.flatMap(({ varies }) => axes[varies]))].join(' / ');
  const levels = levelsOf(state, fit.uncertainty);
  const timed = state.time !== undefined && targets.length > 0;
  return {
    charts: {
      ...(lines.length > 0 && {
        functions: () => profileChart(levels, lines, 'Coefficient functions', along, 'Effect'),
      }),
      ...(surfaces.length > 0 && {
        'function-surfaces': () => profileChart(levels, surfaces, 'Coefficient surfaces', 'Position', time),
      }),
      ...(timed && {
        targets: () =>
          profileChart(levels, targets, 'Quantiles of an average subject', time, state.schema.response ?? ''),
      }),
      ...charts,
    },
    rowTables: {
      ...(effects.length > 0 && { functions: () => profileTable(levels, effects) }),
      ...(timed && { targets: () => profileTable(levels, targets) }),
      ...rowTables,
    },
  };
}
