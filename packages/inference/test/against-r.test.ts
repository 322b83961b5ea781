import { createRuntime } from '@tauline/core';
import { contrast, covariance, jointTest, margins } from '@tauline/inference';
import { linear } from '@tauline/linear';
import { describe, expect, it } from 'vitest';
import { readData, readReference } from '../../../tools/test/data';

const tl = createRuntime().use(linear);
const wages = readData('cps1985');
const r = readReference('inference');
const formula = 'log(wage) ~ education * gender + experience + I(experience^2) + occupation';
const fresh = await tl.fit('linear', wages, { formula, tau: r.tau, inference: 'nid' });

// quantreg takes 1.5e-8 off each gap between the nearby fits, which moves its errors in the fifth digit.
function expectLikeR(row, expected) {
  for (const [field, value] of Object.entries(expected)) {
    const relative = field === 'pValue' ? Math.log(row[field]) / Math.log(value) : row[field] / value;
    expect(Math.abs(relative - 1), field).toBeLessThan(field === 'estimate' ? 1e-7 : 1e-4);
  }
}

describe.each([
  ['a new fit', fresh],
  ['a saved fit', tl.load(JSON.stringify(fresh))],
])("%s of the 1985 wages agrees with quantreg's covariances", (_, fit) => {
  it('in a ratio', () => expectLikeR(contrast(fit, '-experience / (2 * I(experience^2))')[1], r.ratio));

  it('across levels', () => {
    expectLikeR(contrast(fit, 'education@0.81 - education@0.23')[0], r.across);
    expectLikeR(contrast(fit, 'exp(education@0.81) / exp(`education`@0.23) - 1')[0], r.ratioAcross);
  });

  it('in margins through an interaction and a square', () => {
    const rows = margins(fit, wages);
    const find = (term, tau) => rows.find((row) => row.term === term && row.tau === tau);
    expectLikeR(find('education', 0.23), r.education);
    expectLikeR(find('experience', 0.81), r.experience);
    expectLikeR(find('gender[male]', 0.81), r.gender);
  });

  it('in margins on the scale of the wage', () => {
    const rows = margins(fit, wages, { scale: 'response', variables: ['gender', 'experience'] });
    expectLikeR(rows[2], r.genderInDollars);
    expectLikeR(rows[3], r.experienceInDollars);
  });

  it('in the test of a factor, and of equal slopes', () => {
    expectLikeR(jointTest(fit, 'occupation')[1], r.occupation);
    const slopes = 'education + gender + experience + I(experience^2) + occupation + education:gender';
    expectLikeR(jointTest(fit, slopes, { levels: 'equal' })[0], r.equal);
  });

  it('in the limits of predictions, on both scales', () => {
    for (const [scale, undo] of [
      ['model', (value) => value],
      ['response', Math.exp],
    ]) {
      const rows = fit
        .predict(wages.take([0, 1, 2]), { interval: true, scale })
        .toFrame()
        .toRows();
      rows.forEach((row, i) =>
        expectLikeR(row, { 'lower0.81': undo(r.band.lower[i]), 'upper0.81': undo(r.band.upper[i]) }),
      );
    }
  });

  it('in the covariance of two levels', () => {
    const { parameters, matrix } = covariance(fit);
    const [low, high] = r.tau.map((tau) =>
      parameters.findIndex((each) => each.term === 'education' && each.tau === tau),
    );
    const entry = (i, j) => matrix.data[j * matrix.rows + i];
    const stdError = Math.sqrt(entry(low, low) + entry(high, high) - 2 * entry(low, high));
    expectLikeR({ stdError }, { stdError: r.across.stdError });
  });
});
