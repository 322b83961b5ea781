// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    nonlinear: {
      statistics: Figures<'iterations'> & { converged: boolean; inference: string };
      tables: never;
    };
  }
}
