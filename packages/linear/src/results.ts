// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    distribution: {
      statistics: Figures<'response' | 'regressionLevel' | 'sampleLevel' | 'density' | 'bandwidth'> & {
        sample: string;
        outside: string;
      };
      tables: 'mannWhitney';
    };
    linear: {
      statistics: Figures<'r1' | 'aic' | 'predictionAtMean'> & { inference: string; status: string };
      tables:
        | 'process'
        | 'restrictions'
        | 'tests'
        | 'clusterCorrelation'
        | 'functions'
        | 'gridAverage'
        | 'history'
        | 'diagnostics'
        | 'functionsJoint'
        | 'estimates'
        | 'summary'
        | 'model'
        | 'levels'
        | 'parameters'
        | 'criteria'
        | 'covariance'
        | 'correlation'
        | 'timing';
    };
    smoothed: {
      statistics: Figures<'checkLoss' | 'bandwidth' | 'iterations'> & { inference: string; status: string };
      tables: never;
    };
  }
}
