import { tauline as tl } from '@tauline/all';
import { expect, it } from 'vitest';

it('warns that a severity fitted above a threshold is drawn from the ground up', async () => {
  const data = { loss: [1.2, 1.5, 1.9, 2.4, 3.1, 4.4, 6.5, 11] };
  const codesWith = async (more) => {
    const severity = await tl.fit('severity', data, { formula: 'loss ~ 1', family: 'exponential', ...more });
    const count = { family: 'poisson', mean: 2 };
    return (await tl.simulate('compound', { severity, count, replicates: 100 })).warnings.map(({ code }) => code);
  };
  expect(await codesWith({ leftTruncation: 1 })).toContain('ground-up-losses');
  expect(await codesWith({})).not.toContain('ground-up-losses');
});
