import { tauline } from '@tauline/all';
import { Frame } from '@tauline/core';
import { sampleData } from '@tauline/testkit';

const files = Object.entries(import.meta.glob('../../*/test/conformance.ts', { eager: true }));
const only = process.env.PACKAGE?.split(',');

/** The conformance cases of the models, with the suite's defaults filled in. */
export const cases = files
  .filter(([path]) => !only || only.some((name) => path.includes(`/${name}/`)))
  .flatMap(([, file]) => file.models ?? [])
  .map(({ name, title, options, data = sampleData, response = 'y', covariates = ['x1', 'x2'] }) => {
    const takes = tauline.untyped.model(name).options;
    return {
      name,
      id: [name, title ?? []]
        .flat()
        .join('-')
        .toLowerCase()
        .replace(/[^a-z0-9]+/g, '-'),
      options: {
        ...('formula' in takes && { formula: 'y ~ x1 + x2 + group' }),
        ...('tau' in takes && { tau: [0.31, 0.73] }),
        ...options,
      },
      data: Frame.from(data(1)),
      response,
      covariates,
    };
  });
