// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    bayesian: {
      coefficients: Figures<'effectiveSize' | 'rHat'>;
      statistics: Figures<
        | 'shareBelow'
        | 'shareBelowMse'
        | 'acceptance'
        | 'df'
        | 'effectiveSize'
        | 'rHat'
        | 'coverage'
        | 'coverageMse'
        | 'bandwidth'
        | 'segments'
        | 'intervals'
      > & { domain: string };
      tables: 'domain' | 'gaps' | 'tuning';
    };
    'conditional-density': {
      statistics: Figures<
        'bandwidth' | 'terms' | 'eigenfunctions' | 'leastMass' | 'levelBandwidth' | 'responseBandwidth'
      > & { domain: string };
      tables: 'tuning';
    };
    noncrossing: {
      coefficients: Figures<'effectiveSize' | 'rHat'>;
      statistics: Figures<
        | 'shareBelow'
        | 'shareBelowMse'
        | 'coverage'
        | 'coverageMse'
        | 'lambda'
        | 'shareBelowLower'
        | 'shareBelowUpper'
        | 'acceptance'
        | 'effectiveSize'
        | 'rHat'
        | 'coverageLower'
        | 'coverageUpper'
        | 'lags'
      > & { domain: string };
      tables: 'domain' | 'gaps' | 'tuning' | 'lags';
    };
    rearranged: {
      statistics: { base: string };
      tables: 'gaps';
    };
  }
}
