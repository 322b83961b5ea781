import type { Context, Fit, Views } from '@tauline/core';
import { profileTable } from '../regression/targets';
import { additiveViews, profileChart } from '../regression/views';
import { effectProfiles, targetProfiles, type FunctionalState } from './profiles';

export function functionalViews(fit: Fit<FunctionalState>, context: Context): Views {
  const { state } = fit;
  const { time = '' } = state;
  const [effects, targets] = [effectProfiles(state), targetProfiles(state)];
  const [lines, surfaces] = [effects.filter(({ y }) => !y), effects.filter(({ y }) => y)];
  const { charts, rowTables } = additiveViews(fit, undefined, context, [...targets, ...lines]);
  const along = [
    ...new Set(state.curves.flatMap(({ varies }) => (varies === 'none' ? [] : varies === 'time' ? time : 'Position'))),
  ].join(' / ');
  const timed = state.time !== undefined && targets.length > 0;
  return {
    charts: {
      ...(lines.length > 0 && {
        functions: () => profileChart(state, lines, 'Coefficient functions', along, 'Effect'),
      }),
      ...(surfaces.length > 0 && {
        'function-surfaces': () => profileChart(state, surfaces, 'Coefficient surfaces', 'Position', time),
      }),
      ...(timed && {
        targets: () =>
          profileChart(state, targets, 'Quantiles of an average subject', time, state.schema.response ?? ''),
      }),
      ...charts,
    },
    rowTables: {
      ...(effects.length > 0 && { functions: () => profileTable(state, effects) }),
      ...(timed && { targets: () => profileTable(state, targets) }),
      ...rowTables,
    },
  };
}
