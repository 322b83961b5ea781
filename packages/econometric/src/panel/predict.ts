import {
  Frame,
  TaulineError,
  type Chart,
  type Context,
  type PredictionResult,
  type Schema,
  type Views,
} from '@tauline/core';
import { planeValues } from '@tauline/core/internal';
import { lessCentres } from '@tauline/likelihood/internal';
import { takeColumns, type DenseMatrix } from '@tauline/numeric';
import { difference } from '@tauline/numeric/internal';
import { fittedMeanChart } from '../charts';

export interface State {
  readonly schema: Schema;
  readonly estimates: Float64Array;
  /** The columns of the units and the periods. */
  readonly identifiers: readonly string[];
  /** The fixed effects, by column. */
  readonly effects: readonly {
    readonly name: string;
    readonly levels: readonly string[];
    readonly values: Float64Array;
  }[];
  /** With fixed effects: the regressors' means, and the columns that have an estimate. Format version 1 has neither. */
  readonly centres?: Float64Array;
  readonly kept?: readonly number[];
}

function means(
  { schema, estimates, effects }: State,
  data: Frame,
  context: Context,
  only?: Int32Array,
): { rows: Int32Array; x: DenseMatrix; mean: Float64Array } {
  const coded = context.code(data, schema, { columns: effects.map(({ name }) => name), only });
  const mean = planeValues(coded.x, estimates, coded.offset);
  for (const { name, levels, values } of effects) {
    const known = new Map(levels.map((level, g) => [level, values[g]]));
    const given = coded.data.factor(name);
    const found = given.levels.map((level) => known.get(level));
    given.codes.forEach((g, i) => {
      const effect = found[g];
      if (effect === undefined)
        throw new TaulineError(
          'unseen-level',
          `The fit has no fixed effect for "${given.levels[g]}" in "${name}". Random effects predict for new groups.`,
        );
      mean[i] += effect;
    });
  }
  return { rows: coded.rows, x: coded.x, mean };
}

/** Fixed effects keep the fit through the mean row, so a prediction moves with the coefficients as x − x̄. */
function fixedEffectGradient({ schema, centres, kept }: State, x: DenseMatrix, context: Context): DenseMatrix {
  context.warn(
    'unreliable-inference',
    'Intervals for means leave out the error of the fixed effects, so they cannot be trusted. Margins are not affected.',
  );
  const names = schema.kept.map((position) => schema.names[position]);
  const columns = context.uncertainty?.parameters?.[0].terms.map((term) => names.indexOf(term)) ?? kept ?? [];
  return takeColumns(centres ? lessCentres(x, centres) : x, columns);
}

export function predictPanel(state: State, data: Frame, _options: unknown, context: Context): PredictionResult {
  const { rows, x, mean } = means(state, data, context);
  if (state.effects.length === 0) return { rows, columns: { mean } };
  return { rows, columns: { mean }, gradients: () => ({ mean: fixedEffectGradient(state, x, context) }) };
}

export function panelViews(state: State, data: Frame, context: Context): Views {
  const { identifiers } = state;
  const { response = 'response' } = state.schema;
  const table = (): Frame => {
    const complete = context.code(data, state.schema, { columns: identifiers }).rows;
    const design = context.design(data.take(complete), { formula: `${response} ~ 1` });
    const rows = design.rows.map((k) => complete[k]);
    const used = data.take(rows);
    const { mean } = means(state, data, context, rows);
    return Frame.from({
      row: rows.map((row) => row + 1),
      cluster: used.column(identifiers[0]),
      ...(identifiers.length > 1 && { time: used.column(identifiers[1]) }),
      observed: design.y,
      mean,
      residual: difference(design.y, mean),
    });
  };
  const fitted = (): Chart => {
    const rows = table();
    const title = 'The response against its fitted mean';
    return fittedMeanChart(title, response, rows.numbers('mean'), rows.numbers('observed'));
  };
  const residuals = (): Chart => {
    const rows = table();
    const { codes, levels } = rows.factor('cluster');
    const named = levels.length <= 50;
    const x = named ? Array.from(codes, (g) => levels[g]) : codes.map((g) => g + 1);
    return {
      title: 'The residuals of each unit',
      x: { label: named ? identifiers[0] : `${identifiers[0]}, numbered in order` },
      y: { label: 'Residual' },
      marks: [
        { type: 'points', label: 'Residual', x, y: rows.numbers('residual') },
        { type: 'rules', y: [0], dashed: true },
      ],
    };
  };
  return { charts: { fitted, residuals }, rowTables: { fitted: table } };
}
