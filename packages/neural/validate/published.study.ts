import { mean, standardDeviation } from '@tauline/numeric';
import { describe, expect, it } from 'vitest';
import { hasExtraData, readData } from '../../../tools/test/data';
import { drawWave, shareBelow, tl, wave } from '../test/fixtures';

const shown = (values) => values.map((value) => value.toFixed(3)).join(', ');
const levels = Array.from({ length: 19 }, (_, k) => (k + 1) / 20);

describe.runIf(hasExtraData)('Jia and Jeong', () => {
  const tau = [0.25, 0.5, 0.75];
  const theirs = { hidden: [300, 300], activation: 'sigmoid', dropout: 0.2, epochs: 100 };

  const check = async (name, settings) => {
    const all = readData('deepquantreg-sim', { extra: true }).toRows();
    const [train, test] = ['train', 'test'].map((part) => all.filter(({ set }) => set === part));
    const formula = 'Surv(log(time), event) ~ x1 + x2 + x3 + x4';
    const scores = (await tl.fit('neural', train, { formula, tau, testData: test, ...settings })).tables.test;
    const [loss, shareBelow] = ['loss', 'shareBelow'].map((column) => [...scores.numbers(column)]);
    console.log(name, shown(loss), 'shareBelow', shown(shareBelow));
    tau.forEach((level, k) => {
      expect(loss[k]).toBeLessThan([0.48, 0.52, 0.385][k]);
      expect(Math.abs(shareBelow[k] - level)).toBeLessThan(0.06);
    });
  };
  it.each([
    ['the defaults', {}],
    ['200 epochs', { epochs: 200 }],
    ["their package's network and 500 epochs", { ...theirs, epochs: 500 }],
    ['the monotone form', { noncrossing: true }],
  ])('has the published loss and share below on the simulated sample, with %s', check);
  // The sigmoid units have not bent far enough by then.
  it.fails("has the published loss on the simulated sample, with their package's 100 epochs", () =>
    check('100 epochs', theirs),
  );

  it('METABRIC, in 50 splits: the linear baseline has the reference scores, and the network a concordance over 0.6', async () => {
    const rows = readData('metabric', { extra: true })
      .toRows()
      .filter(({ time }) => time > 0);
    const options = { formula: 'Surv(log(time), event) ~ .', tau, splits: 50, baselines: 'linear' };
    const { splits } = (await tl.fit('neural', rows, options)).tables;
    const [concordance, mmse, loss] = ['concordance', 'mmse', 'loss'].map((name) => [...splits.numbers(name)]);
    console.log('C', shown(concordance), 'MMSE', shown(mmse), 'loss', shown(loss));
    tau.forEach((_, k) => {
      expect(Math.abs(concordance[3 + k] - [0.604, 0.598, 0.598][k])).toBeLessThan(0.015);
      expect(Math.abs(mmse[3 + k] - [0.796, 1.122, 1.885][k])).toBeLessThan(0.08);
    });
    expect(concordance[1]).toBeGreaterThan(0.6);
  });
});

describe('Design 4 of Xu (2020)', () => {
  it('has the monotone network within the published error', async () => {
    const errors = [];
    for (let seed = 1; seed <= 25; seed++) {
      const rows = drawWave(300, seed);
      const fit = await tl.fit('neural', rows, { formula: 'y ~ x', tau: levels, noncrossing: true, seed });
      const squares = fit
        .predict(rows)
        .quantiles.flatMap((q, k) => rows.map(({ x }, i) => (q[i] - wave(x, levels[k])) ** 2));
      errors.push(Math.sqrt(mean(squares)));
    }
    console.log('RMISE', shown([mean(errors), standardDeviation(errors)]));
    expect(mean(errors)).toBeLessThan(0.37 + 3 * 0.06 * Math.sqrt(1 / 25 + 1 / 250) + 0.005);
  });

  it.each([
    ['plain', { formula: 'y ~ x + noise' }],
    ['censored', { formula: 'Surv(time, event) ~ x + noise' }],
    ['monotone', { formula: 'y ~ x + noise', noncrossing: true, starts: 1 }],
  ])('has a held-out share below near each of 19 levels: %s', async (name, options) => {
    const [fresh, shares] = [drawWave(5000, 0), []];
    for (let seed = 1; seed <= 10; seed++) {
      const fit = await tl.fit('neural', drawWave(1000, seed), { ...options, tau: levels, seed });
      shares.push(fit.predict(fresh).quantiles.map((values) => shareBelow(fresh, values)));
    }
    const worst = Math.max(...levels.map((level, k) => Math.abs(mean(shares.map((each) => each[k])) - level)));
    console.log(name, 'largest gap', shown([worst]));
    expect(worst).toBeLessThan(0.025);
  });
});
