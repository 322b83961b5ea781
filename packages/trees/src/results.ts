// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    boosted: {
      statistics: Figures<
        | 'rounds'
        | 'learningRate'
        | 'leaves'
        | 'leafSize'
        | 'heldOutRows'
        | 'heldOutLoss'
        | 'rawShareBelow'
        | 'shift'
        | 'shareBelow'
      >;
      tables: 'importance' | 'learning';
    };
    forest: {
      statistics: Figures<'trees' | 'heldOutRows' | 'rawShareBelow' | 'calibratedTau' | 'shareBelow'>;
      tables: 'importance';
    };
  }
}
