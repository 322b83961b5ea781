import { definePlugin, defineSimulation, described, Frame, values } from '@tauline/core';
import * as v from 'valibot';

const tally = defineSimulation({
  name: 'tally',
  description: 'Counts what it is given.',
  options: {
    rows: described(values.table, 'A table.', 'data'),
    base: described(v.any(), 'A fit.', 'fit'),
    sizes: described(v.array(v.number()), 'A list.'),
  },
  run: ({ rows, base, sizes }) => ({
    statistics: [{ rows: rows.rowCount, model: base.model }],
    tables: { long: Frame.from({ k: Array.from({ length: sizes[0] }, (_, k) => k) }) },
  }),
});

export const plugin = definePlugin({ name: 'tally', simulations: [tally] });
