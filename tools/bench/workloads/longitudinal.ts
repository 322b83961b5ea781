import { createRuntime } from '@tauline/core';
import { longitudinal } from '@tauline/longitudinal';
import type { Workload } from '../workload';

const CASES = {
  longitudinal: { design: 'correlated', options: { formula: 'y ~ x1 + x2' }, subjects: 5000 },
  trajectory: { design: 'trajectory', options: { formula: 'y ~ x1 + x2' }, subjects: 1000 },
  lms: { design: 'trajectory', options: { formula: 'y ~ x1 + x2' }, subjects: 300 },
  'visit-weighted': {
    design: 'visits',
    options: { formula: 'y ~ x1 + x2 + time', followUp: 'end', leftCensoring: 0 },
    subjects: 2000,
  },
};

/** Each model at two sizes, ten times apart, to show how its time grows with the subjects. */
export const workloads = Object.fromEntries(
  Object.entries(CASES).flatMap(([model, { design, options, subjects: least }]) =>
    [least, 10 * least].map((subjects): [string, Workload] => [
      `${model}-${subjects}`,
      {
        async prepare() {
          const tl = createRuntime().use(longitudinal).untyped;
          const data = (await tl.simulate('longitudinal', { design, subjects })).tables?.data ?? [];
          return {
            async run() {
              await tl.fit(model, data, { ...options, cluster: 'id', time: 'time' });
            },
          };
        },
      },
    ]),
  ),
);
