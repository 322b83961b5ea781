// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    severity: {
      coefficients: { family: string };
      statistics: Figures<
        'minusTwoLogLikelihood' | 'aic' | 'aicc' | 'bic' | 'ks' | 'ad' | 'cvm' | 'iterations' | 'quantile'
      > & { family: string; status: string; selected: boolean };
      tables:
        | 'best'
        | 'centres'
        | 'rows'
        | 'variables'
        | 'starts'
        | 'edf'
        | 'turnbull'
        | 'history'
        | 'covariance'
        | 'correlation'
        | 'restrictions'
        | 'tests';
    };
  }
}
