import type { Chart, Context, Fit, Frame, Mark, Schema } from '@tauline/core';
import { codeObserved } from '@tauline/core/internal';
import { gather, sortOrder } from '@tauline/numeric';

/** The rows and some fitted curves, if the formula has one covariate and that holds numbers. */
export function curvesChart(
  fit: Fit<{ readonly schema: Schema }>,
  data: Frame | undefined,
  title: string,
  context: Context,
): Record<string, () => Chart> {
  const { schema } = fit.state;
  const [variable, other] = schema.variables;
  if (!data || other || variable?.kind !== 'number') return {};
  const draw = (): Chart => {
    const { y, rows, x: design } = codeObserved(data, schema, {}, context);
    const along = design.data.subarray(-design.rows);
    const order = sortOrder(along);
    const x = gather(along, order);
    const predicted = fit.predict(data).toFrame();
    const curves = predicted.names
      .filter((name) => /\d$/.test(name))
      .map((series): Mark => {
        const values = gather(gather(predicted.numbers(series), rows), order);
        const words = series.replace(/^q(?=\d)/, 'Quantile ').replace(/^shortfall/, 'Shortfall ');
        return { type: 'line', series: words, x, y: values, dashed: series.startsWith('shortfall') };
      });
    return {
      title,
      x: { label: variable.label },
      y: { label: String(schema.response) },
      marks: [{ type: 'points', label: 'Observed', x: along, y }, ...curves],
    };
  };
  return { fit: draw };
}
