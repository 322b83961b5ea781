// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    distributed: {
      coefficients: Figures<'bandLower' | 'bandUpper'>;
      statistics: Figures<'bandwidth' | 'localBandwidth' | 'shards' | 'rounds' | 'bytes' | 'rowsMoved' | 'lambda'> & {
        status: string;
      };
      tables: 'rounds' | 'shards' | 'communication' | 'sets' | 'estimates';
    };
  }
}
