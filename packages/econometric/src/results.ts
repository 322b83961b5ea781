// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    'count-quantile': {
      statistics: Figures<'loss' | 'shareBelow' | 'shareStrictlyBelow'> & { inference: string };
      tables: never;
    };
    count: {
      statistics: Figures<'aic' | 'bic' | 'parameters' | 'iterations' | 'maxGradient' | 'nu'> & {
        family: string;
        stoppedBy: string;
        converged: boolean;
      };
      tables: 'overdispersion' | 'restrictions' | 'tests' | 'covariance' | 'correlation';
    };
    limited: {
      coefficients: Figures<'effectiveSize' | 'rHat'>;
      statistics: Figures<
        | 'aic'
        | 'bic'
        | 'parameters'
        | 'iterations'
        | 'maxGradient'
        | 'sigma'
        | 'lambda'
        | 'meanInefficiency'
        | 'chains'
        | 'draws'
        | 'acceptance'
        | 'tuningRounds'
      > & { family: string; stoppedBy: string; inefficiency: string; converged: boolean };
      tables:
        | 'response'
        | 'priors'
        | 'percentiles'
        | 'intervals'
        | 'restrictions'
        | 'tests'
        | 'covariance'
        | 'correlation'
        | 'autocorrelations'
        | 'efficiency'
        | 'geweke'
        | 'heidelbergerWelch'
        | 'rafteryLewis';
    };
    panel: {
      statistics: Figures<
        | 'clusters'
        | 'periods'
        | 'sse'
        | 'df'
        | 'mse'
        | 'rmse'
        | 'rSquared'
        | 'errorVariance'
        | 'clusterVariance'
        | 'timeVariance'
      > & { effects: string; varianceMethod: string; balanced: boolean };
      tables: 'hausman' | 'effects' | 'tests' | 'restrictions' | 'covariance' | 'correlation';
    };
    portfolio: {
      statistics: Figures<'meanReturn'> & { inference: string };
      tables: 'risk';
    };
  }
}
