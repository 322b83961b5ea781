import { createRuntime, Frame } from '@tauline/core';
import { readSurv, survival } from '@tauline/survival';
import { expect, it } from 'vitest';

const context = createRuntime().use(survival).context();

function events(flag, state) {
  const formula = `survival::Surv(t, ${flag}) ~ 1`;
  return [...readSurv(context.design(Frame.from({ t: [1, 2, 3], state }), { formula, response: 'any' })).event];
}

it('takes yes and no as a file reader gives them or as text', () => {
  expect(events('state != "Y"', [false, true, false])).toEqual([1, 0, 1]);
  expect(events('state != "Y"', ['N', 'Y', 'N'])).toEqual([1, 0, 1]);
  expect(events('state', ['no', 'yes', 'no'])).toEqual([0, 1, 0]);
});

it('does not guess which word or code is the event', () => {
  expect(() => events('state', ['alive', 'dead', 'dead'])).toThrow(/"alive", "dead"\. Write state == "…"/);
  expect(() => events('state', [0, 1, 2])).toThrow(/Write state == … with the code/);
});

it('refuses an event that the column never holds', () => {
  expect(() => events('state == "Dead"', ['alive', 'dead', 'dead'])).toThrow(/never "Dead"/);
});
