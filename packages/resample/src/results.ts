// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    conformal: {
      statistics: Figures<'level' | 'margin' | 'trainingRows' | 'calibrationRows'>;
      tables: never;
    };
  }
}
