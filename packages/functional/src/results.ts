// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    additive: {
      coefficients: Figures<'modelError' | 'adjusted' | 'biasPValue'>;
      statistics: Figures<'edf' | 'aic' | 'bic' | 'bandwidth' | 'lossScale' | 'shareBelow'>;
      tables: 'terms' | 'penalties';
    };
    alignment: {
      coefficients: Figures<'share' | 'cumulative' | 'shareOfKept'>;
      statistics: Figures<
        | 'curves'
        | 'iterations'
        | 'originalVariance'
        | 'amplitudeVariance'
        | 'phaseVariance'
        | 'phaseWeight'
        | 'explained'
      >;
      tables: 'history' | 'clusters';
    };
    fpca: {
      coefficients: Figures<'share' | 'cumulative' | 'shareOfKept'>;
      statistics: Figures<'curves' | 'positions' | 'components' | 'explained' | 'noiseVariance'>;
      tables: never;
    };
    functional: {
      statistics: Figures<'edf' | 'aic' | 'bic' | 'bandwidth' | 'lossScale' | 'shareBelow' | 'components'>;
      tables: 'terms' | 'penalties' | 'targets' | 'components' | 'comparison';
    };
    'total-variation': {
      statistics: Figures<'loss' | 'df' | 'bic'> & { inference: string };
      tables: 'smooths' | 'tuning';
    };
  }
}
