// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    copula: {
      coefficients: { family: string };
      statistics: Figures<'aic' | 'bic'> & { family: string; converged: boolean; selected: boolean };
      tables: 'dependence';
    };
  }
}
