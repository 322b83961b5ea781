// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    'empirical-bayes': {
      statistics: Figures<'aic' | 'selected' | 'candidates'>;
      tables: 'selected' | 'models' | 'lockedOut';
    };
    'm-quantile': {
      statistics: Figures<'scale' | 'shareBelow' | 'iterations'> & { converged: boolean };
      tables: never;
    };
    mixed: {
      coefficients: Figures<'unadjusted'>;
      statistics: Figures<
        | 'parameters'
        | 'aic'
        | 'scale'
        | 'errorSd'
        | 'iterations'
        | 'clusters'
        | 'goodnessOfFit'
        | 'shareBelow'
        | 'checkLoss'
        | 'lambda'
        | 'nonzeroEffects'
      > & { converged: boolean };
      tables: 'variances' | 'validation' | 'estimates';
    };
    mixture: {
      statistics: Figures<
        | 'components'
        | 'parameters'
        | 'aic'
        | 'bic'
        | 'scale'
        | 'scaleError'
        | 'errorSd'
        | 'entropy'
        | 'maxEntropy'
        | 'iterations'
        | 'starts'
        | 'huberConstant'
      > & { converged: boolean; method: string };
      tables: 'components' | 'locations' | 'variances' | 'candidates';
    };
    qrem: {
      statistics: Figures<'goodnessOfFit' | 'aic' | 'shareBelow' | 'iterations'> & { converged: boolean };
      tables: never;
    };
    'quantile-graph': {
      statistics: Figures<'variables' | 'edges'>;
      tables: 'edges';
    };
  }
}
