// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    decomposition: {
      statistics: Figures<'referenceObserved' | 'referenceFitted' | 'counterfactual' | 'otherFitted' | 'otherObserved'>;
      tables: never;
    };
    instrumental: {
      statistics: Figures<'roots' | 'bandwidth'>;
      tables: 'robustSet' | 'firstStage';
    };
    'location-scale': {
      statistics: Figures<'errorQuantile' | 'clusters'>;
      tables: 'moments';
    };
    treatment: {
      statistics: Figures<'control' | 'treated'>;
      tables: 'overlap' | 'balance' | 'propensity';
    };
    unconditional: {
      statistics: Figures<'quantile' | 'density' | 'bandwidth'>;
      tables: never;
    };
  }
}
