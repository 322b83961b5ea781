import { createRuntime } from '@tauline/core';
import { functional } from '@tauline/functional';
import { Random, range } from '@tauline/numeric';
import type { Workload } from '../workload';

const tl = createRuntime().use(functional);

const additive: Workload = {
  target: 0.5,
  prepare() {
    const random = new Random(1);
    const [a, b, c] = range(3).map(() => new Float64Array(50_000).map(() => random.uniform()));
    const y = a.map(
      (_, i) => Math.sin(6 * a[i]) + Math.exp(2 * b[i]) + 30 * c[i] ** 3 * (1 - c[i]) ** 2 + random.normal(),
    );
    return {
      async run() {
        await tl.fit('additive', { y, a, b, c }, { formula: 'y ~ s(a) + s(b) + s(c)', tau: 0.9 });
      },
      vectors: { y, a, b, c },
      setup: 'suppressMessages(library(mgcv))',
      peers: { gam: 'gam(y ~ s(a, bs = "cr") + s(b, bs = "cr") + s(c, bs = "cr"), method = "REML")' },
    };
  },
};

/** Two bumps on 100 points, shifted and scaled, for subjects with 10 curves each. */
function curves(count: number, noise: number): Record<string, Float64Array> {
  const random = new Random(1);
  const [shift, height, effects] = range(3).map(() => random.normals(new Float64Array(count)));
  const id = shift.map((_, i) => Math.floor(i / 10));
  const t = shift.map((_, i) => i % 10);
  const at = (s: number): Float64Array =>
    shift.map(
      (own, i) =>
        (1 + 0.1 * height[i]) * Math.sin(2 * Math.PI * s ** Math.exp(0.2 * own)) ** 2 + noise * random.normal(),
    );
  const y = shift.map((own, i) => own + height[i] + Math.sqrt(t[i]) + effects[id[i]] + random.normal());
  return { y, id, t, ...Object.fromEntries(range(100).map((h) => [`x${h + 1}`, at(h / 99)])) };
}

function onCurves(model: string, count: number, noise: number, options: Record<string, unknown>): Workload {
  return {
    prepare() {
      const data = curves(count, noise);
      return {
        async run() {
          await tl.untyped.fit(model, data, options);
        },
        note: () => `peak memory ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`,
      };
    },
  };
}

export const workloads = {
  'additive-50000': additive,
  ...Object.fromEntries(
    [500, 5000].flatMap((count) => [
      [
        `functional-${count}`,
        onCurves('functional', count, 0.05, { formula: 'y ~ curve(x1:x100) + s(t) + (1 | id)', tau: 0.1 }),
      ],
      [`fpca-${count}`, onCurves('fpca', count, 0.05, { columns: 'x*' })],
      [`alignment-${count}`, onCurves('alignment', count, 0, { columns: 'x*' })],
    ]),
  ),
};
