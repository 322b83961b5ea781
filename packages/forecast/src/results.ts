// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    caviar: {
      statistics: Figures<'nextQuantile'>;
      tables: 'violations';
    };
    extreme: {
      statistics: Figures<'tailShare' | 'tailIndex' | 'correctedIndex' | 'indexLower' | 'indexUpper' | 'tailRows'>;
      tables: never;
    };
    forecast: {
      statistics: Figures<'horizon' | 'rows'>;
      tables: 'choices' | 'forecast';
    };
    shortfall: {
      statistics: Figures<'tailRows' | 'fz0' | 'threshold'> & { tail: string };
      tables: 'quantiles';
    };
  }
}
