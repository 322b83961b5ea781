// What the fits of this package's models hold, as types.
import type { Figures } from '@tauline/core';

declare module '@tauline/core' {
  interface ModelResults {
    'kernel-tube': {
      statistics: Figures<'gap' | 'bandwidth' | 'offset' | 'below' | 'above' | 'iterations'>;
      tables: never;
    };
    kernel: {
      statistics: Figures<
        | 'gap'
        | 'C'
        | 'lambda'
        | 'bandwidth'
        | 'below'
        | 'on'
        | 'above'
        | 'centres'
        | 'iterations'
        | 'gamma'
        | 'traceOmitted'
        | 'fittedLevel'
      > & { solver: string };
      tables: 'constraints' | 'tuning';
    };
  }
}
