// The methods, grouped by the question that they answer. Every model and simulation belongs to one.
import type { Entries } from '../jobs';

export interface Step {
  /** Its name in `test-data`. */
  readonly file: string;
  readonly method: string;
  /** The entry `@1` stands for the result of the first step. */
  readonly entries: Entries;
}

export interface Example {
  readonly title: string;
  /** Who collected the data. */
  readonly credit: string;
  readonly steps: readonly Step[];
}

export interface Question {
  readonly topic: string;
  /** The usual choice comes first. */
  readonly methods: readonly string[];
  readonly example: Example;
}

const FIRE_SIZES: Step = {
  file: 'danish-fires.csv',
  method: 'severity',
  entries: { formula: 'I(loss - 1) ~ 1', family: 'burr, pareto, lognormal', tau: '0.5, 0.9, 0.99' },
};

function example(title: string, credit: string, file: string, method: string, entries: Entries): Example {
  return { title, credit, steps: [{ file, method, entries }] };
}

export const QUESTIONS: readonly Question[] = [
  {
    topic: 'What moves low and high values?',
    methods: [
      'linear',
      'smoothed',
      'noncrossing',
      'rearranged',
      'bayesian',
      'm-quantile',
      'qrem',
      'distribution',
      'distributed',
      'simulate distributed',
    ],
    example: example('Food spending and income', 'Engel 1857', 'engel.csv', 'linear', {
      formula: 'foodexp ~ income',
      tau: '0.1, 0.25, 0.5, 0.75, 0.9',
    }),
  },
  {
    topic: 'What curve do the data follow?',
    methods: ['additive', 'kernel', 'lms', 'nonlinear', 'total-variation', 'conditional-density', 'kernel-tube'],
    example: example('A crash helmet under impact', 'Silverman 1985', 'mcycle.csv', 'kernel', {
      formula: 'accel ~ times',
      tau: '0.1, 0.5, 0.9',
    }),
  },
  {
    topic: 'What range will a new case lie in?',
    methods: ['boosted', 'forest', 'conformal', 'neural'],
    example: example('Ozone and the weather', 'Chambers and others 1983', 'airquality.csv', 'boosted', {
      formula: 'Ozone ~ Solar.R + Wind + Temp',
      tau: '0.1, 0.5, 0.9',
    }),
  },
  {
    topic: 'Which covariates matter?',
    methods: [
      'penalized',
      'selection',
      'lasso-path',
      'empirical-bayes',
      'dantzig',
      'globally-adaptive',
      'penalized-glm',
      'quantile-graph',
    ],
    example: example('The growth of 161 economies', 'Barro and Lee 1994', 'barro.csv', 'penalized', {
      formula: 'y.net ~ . - country',
      folds: '5',
    }),
  },
  {
    topic: 'What does a treatment change?',
    methods: ['treatment', 'instrumental', 'unconditional', 'decomposition'],
    example: example('Unions and wages', 'Berndt 1991', 'cps1985.csv', 'treatment', {
      formula: 'wage ~ education + experience + gender',
      treatment: 'union',
      tau: '0.1, 0.25, 0.5, 0.75, 0.9',
    }),
  },
  {
    topic: 'How long until an event?',
    methods: ['censored', 'varying-coefficient', 'sequential-gaps', 'simulate sequential-gaps'],
    example: example('Time to relapse', 'Hosmer and Lemeshow 1999', 'uis.csv', 'censored', {
      formula: 'Surv(log(TIME), CENSOR) ~ TREAT + FRAC + AGE',
      tau: '0.25, 0.5, 0.75',
    }),
  },
  {
    topic: 'How do the same units change?',
    methods: [
      'longitudinal',
      'mixed',
      'mixture',
      'location-scale',
      'panel',
      'trajectory',
      'visit-weighted',
      'simulate longitudinal',
    ],
    example: example('Reaction times without sleep', 'Belenky and others 2003', 'sleepstudy.csv', 'longitudinal', {
      formula: 'Reaction ~ Days',
      cluster: 'Subject',
      time: 'Days',
      tau: '0.25, 0.5, 0.75',
    }),
  },
  {
    topic: 'How many, or yes or no?',
    methods: ['count', 'count-quantile', 'limited'],
    example: example('Articles by doctoral students', 'Long 1997', 'long97-articles.csv', 'count', {
      formula: 'art ~ fem + kid5 + ment',
      family: 'nb2',
    }),
  },
  {
    topic: 'What comes next in a series?',
    methods: ['forecast', 'backtest'],
    example: example('Airline passengers', 'Box and Jenkins 1976', 'airline.csv', 'forecast', {
      formula: 'passengers ~ 1',
      time: 'month',
      horizon: '12',
    }),
  },
  {
    topic: 'How bad can the worst days be?',
    methods: ['caviar', 'shortfall', 'extreme', 'portfolio', 'copula'],
    example: example('The S&P 500 in the 1990s', 'Venables and Ripley 2002', 'sp500.csv', 'caviar', {
      formula: 'change ~ 1',
      tau: '0.05',
    }),
  },
  {
    topic: 'How large is a loss?',
    methods: ['severity'],
    example: { title: 'Danish fire losses over a million', credit: 'Copenhagen Reinsurance', steps: [FIRE_SIZES] },
  },
  {
    topic: 'What could the losses add up to?',
    methods: ['simulate compound', 'simulate copula'],
    example: {
      title: 'A year of those fires',
      credit: 'Copenhagen Reinsurance',
      steps: [
        FIRE_SIZES,
        { file: 'danish-fire-counts.csv', method: 'count', entries: { formula: 'fires ~ 1', family: 'nb2' } },
        {
          file: 'danish-fires.csv',
          method: 'simulate compound',
          entries: { severity: '@1', count: '@2', replicates: '20000' },
        },
      ],
    },
  },
  {
    topic: 'How do whole curves vary?',
    methods: ['fpca', 'alignment', 'functional'],
    example: example('Each sleeper as a curve', 'Belenky and others 2003', 'sleepstudy.csv', 'fpca', {
      columns: 'Reaction',
      id: 'Subject',
      position: 'Days',
    }),
  },
];

export function questionOf(method: string): Question {
  return QUESTIONS.find(({ methods }) => methods.includes(method)) ?? QUESTIONS[0];
}
