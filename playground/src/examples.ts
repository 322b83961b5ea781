import engel from '../../test-data/engel.csv';
import articles from '../../test-data/long97-articles.csv';
import mcycle from '../../test-data/mcycle.csv';
import losses from '../../test-data/sev-lognormal.csv';
import uis from '../../test-data/uis.csv';
import type { Entries } from './messages';

export interface Example {
  readonly title: string;
  readonly file: File;
  readonly model: string;
  readonly entries: Entries;
}

export const EXAMPLES: readonly Example[] = [
  {
    title: 'Food expenditure (Engel 1857)',
    file: new File([engel], 'engel.csv'),
    model: 'linear',
    entries: { formula: 'foodexp ~ income', tau: '0.1,0.25,0.5,0.75,0.9' },
  },
  {
    title: 'A crash helmet (Silverman 1985)',
    file: new File([mcycle], 'mcycle.csv'),
    model: 'kernel',
    entries: { formula: 'accel ~ times', tau: '0.1,0.5,0.9' },
  },
  {
    title: 'Time to relapse (Hosmer and Lemeshow 1999)',
    file: new File([uis], 'uis.csv'),
    model: 'censored',
    entries: { formula: 'Surv(log(TIME), CENSOR) ~ TREAT + FRAC + AGE', tau: '0.25,0.5,0.75' },
  },
  {
    title: 'Articles by doctoral students (Long 1997)',
    file: new File([articles], 'articles.csv'),
    model: 'count',
    entries: { formula: 'art ~ fem + kid5 + ment', family: 'nb2' },
  },
  {
    title: 'Insurance losses (synthetic)',
    file: new File([losses], 'losses.csv'),
    model: 'severity',
    entries: {
      formula: 'y ~ 1',
      family: 'lognormal,gamma,weibull',
      leftTruncation: 'threshold',
      rightCensoring: 'limit',
    },
  },
];
