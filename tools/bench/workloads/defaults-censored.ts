import { COVARIATES, type DefaultCase } from './default-case';

const censoredTime = `Surv(log(time), event) ~ ${COVARIATES}`;

export const cases: readonly DefaultCase[] = [
  { model: 'censored', options: { formula: censoredTime } },
  { model: 'varying-coefficient', options: { formula: 'Surv(log(time), event) ~ x1 + x2 + x3 + x4', modifier: 'x5' } },
  {
    model: 'sequential-gaps',
    options: { formula: `Surv(time, event) ~ ${COVARIATES}`, secondFormula: `Surv(gap, ended) ~ ${COVARIATES}` },
    extend({ time, event }, random) {
      const latent = time.map((first) => Math.sqrt(first) * Math.exp(random.normal() / 2));
      const gap = latent.map((value, i) => event[i] * Math.min(value, (10 - time[i]) * random.uniform()));
      return { gap, ended: gap.map((value, i) => Number(value === latent[i])) };
    },
  },
  { model: 'copula', options: { formula: '~ y + x1 + x2 + x3 + x4' } },
  { model: 'severity', options: { formula: `time ~ ${COVARIATES}` } },
  {
    model: 'count',
    options: { formula: `visits ~ ${COVARIATES}` },
    extend: ({ time }) => ({ visits: time.map(Math.floor) }),
  },
  { model: 'limited', options: { formula: `y ~ ${COVARIATES}`, leftCensoring: 2 } },
  { model: 'panel', options: { formula: `y ~ ${COVARIATES}`, cluster: 'id' } },
  { model: 'distributed', options: { formula: `y ~ ${COVARIATES}`, shards: 10 } },
];
