// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    lms: {
      tables: 'curves';
    };
    longitudinal: {
      coefficients: Figures<'pooled'>;
      statistics: Figures<'subjects' | 'iterations' | 'frozenAt' | 'shrinkage'> & { lags: string; converged: boolean };
      tables: 'correlations' | 'covariance' | 'tests';
    };
    trajectory: {
      statistics: Figures<'subjects' | 'unit' | 'knots' | 'bins' | 'powerDf'>;
      tables: 'powers' | 'knots' | 'profile' | 'curves' | 'calibration' | 'lackOfFit' | 'smoothing';
    };
    'visit-weighted': {
      coefficients: Figures<'naive'>;
      statistics: Figures<
        'uncensoredFits' | 'subjects' | 'censored' | 'smallestWeight' | 'largestWeight' | 'effectiveSize'
      > & { identified: boolean };
      tables: 'visitModel' | 'covariance' | 'sensitivity' | 'levelCovariance' | 'tests';
    };
  }
}
