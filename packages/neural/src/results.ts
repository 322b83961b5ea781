// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    neural: {
      statistics: Figures<
        'shareBelow' | 'parameters' | 'epochs' | 'keptEpoch' | 'rowsHeldOut' | 'quasiAic' | 'coverage'
      >;
      tables: 'history' | 'tuning' | 'splits' | 'test';
    };
  }
}
