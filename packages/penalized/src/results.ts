// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    dantzig: {
      statistics: Figures<
        | 'slack'
        | 'loss'
        | 'lossBound'
        | 'selected'
        | 'changed'
        | 'enteredOrLeft'
        | 'selectedAnywhere'
        | 'pilotSelected'
        | 'pilotLambda'
        | 'pilotThreshold'
        | 'lambda'
      >;
      tables: 'support' | 'contrasts' | 'tuning';
    };
    'globally-adaptive': {
      statistics: Figures<'lambda' | 'loss' | 'gic' | 'selected' | 'selectedAnywhere'>;
      tables: 'gic' | 'support' | 'validation' | 'lackOfFit';
    };
    'lasso-path': {
      statistics: Figures<'lambda' | 'bound' | 'loss' | 'knots' | 'inverseRidge'>;
      tables: 'knots';
    };
    'penalized-glm': {
      statistics: Figures<'lambda' | 'deviance' | 'selected' | 'discarded' | 'score' | 'misclassified' | 'alpha'> & {
        converged: boolean;
      };
      tables: 'path' | 'iterations';
    };
    penalized: {
      statistics: Figures<
        | 'lambda'
        | 'loss'
        | 'df'
        | 'norm'
        | 'gap'
        | 'selected'
        | 'concavity'
        | 'alpha'
        | 'bandwidth'
        | 'berhuScale'
        | 'berhuLarge'
        | 'ridge'
      > & { converged: boolean; smoothing: string; response: string };
      tables: 'path';
    };
    selection: {
      statistics: Figures<
        'selected' | 'meanSelected' | 'replicates' | 'lambda' | 'falseSelectionBound' | 'firstSize' | 'secondSize'
      >;
      tables: 'frequencies' | 'sets' | 'leastSquares' | 'leastSquaresFit';
    };
  }
}
