import { expect, it } from 'vitest';
import { dot, gaussHermite, gaussLaguerre } from '../src';

it.each([
  ['normal', gaussHermite, [1, 0, 1, 0, 3, 0, 15, 0]],
  ['exponential', gaussLaguerre, [1, 1, 2, 6, 24, 120, 720, 5040]],
])('the Gauss rule of the %s law has its first moments', (_law, rule, moments) => {
  for (const { nodes, weights } of [rule(4), rule(60)])
    moments.forEach((moment, power) =>
      expect(
        dot(
          weights,
          nodes.map((x) => x ** power),
        ),
      ).toBeCloseTo(moment, 6),
    );
});
