// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    censored: {
      statistics: Figures<
        | 'events'
        | 'estimableFrom'
        | 'estimableTo'
        | 'crossed'
        | 'dropped'
        | 'neverCrossed'
        | 'failedReplicates'
        | 'uncensoredFits'
        | 'weightShare'
        | 'largestWeight'
        | 'effectiveSize'
        | 'depth'
        | 'subsample'
        | 'workingRows'
      > & { identified: boolean; converged: boolean; unique: boolean; censoringConverged: boolean; stable: boolean };
      tables: 'path' | 'bands' | 'covariance' | 'censoring' | 'lackOfFit' | 'coxEffect';
    };
    'sequential-gaps': {
      coefficients: Figures<'ratio'>;
      statistics: Figures<'subjects' | 'secondGaps' | 'excluded'>;
      tables: 'comparison' | 'margins' | 'dependence' | 'gaps' | 'martingale' | 'normality' | 'logRank';
    };
    'varying-coefficient': {
      coefficients: Figures<'derivative'>;
      statistics: Figures<'bandwidth' | 'events' | 'weightShare' | 'points' | 'emptyWindows' | 'drawnPoints'>;
      tables: 'curves' | 'windows' | 'composite' | 'levels' | 'tests' | 'covariance' | 'leastSquares' | 'bandwidths';
    };
  }
}
