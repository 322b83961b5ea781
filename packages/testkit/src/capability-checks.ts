import { range } from '@tauline/numeric';
import { ensure, ensureClose, type Checks } from './check';
import { change, quantilesOf, type Subject } from './model-subject';

/** The checks of what a model claims in its `capabilities`. */
export function capabilityChecks(subject: Subject): Checks {
  const { response, tolerance, can, fit, weigh, forData, agree } = subject;
  const [first, second] = subject.covariates;
  const checks: Checks = {};
  if (can('frequency-weights')) {
    checks['weights as repeated rows'] = forData(async (data) => {
      const weight = (row: number): number => 1 + ((row * row + (row >> 2)) % 3);
      const repeated = data.take(range(data.rowCount).flatMap((row) => new Array<number>(weight(row)).fill(row)));
      agree(await weigh(data, weight), await fit(repeated), data, 'With weights for repeats');
    });
  }
  if (can('check-loss')) {
    checks['quantile counts'] = forData((data, base) => {
      const { tau, quantiles: fitted } = base.predict(data);
      const y = data.numbers(response);
      tau.forEach((level, k) => {
        const count = (side: number): number =>
          y.filter((value, i) => value - fitted[k][i] < side * tolerance * (1 + Math.abs(value))).length;
        ensure(
          count(-1) <= level * y.length + 1e-9 && level * y.length <= count(1) + 1e-9,
          `At ${level}, ${count(-1)} of ${y.length} rows lie under the fit.`,
        );
      });
    });
  }
  if (can('scale-equivariant')) {
    checks['scale equivariance'] = forData(async (data, base) => {
      for (const factor of [1e-8, 1e8]) {
        const scaled = change(data, response, (old) => old * factor);
        ensureClose(
          quantilesOf(await fit(scaled), scaled).map((value) => value / factor),
          quantilesOf(base, data),
          tolerance,
          `With the response times ${factor}`,
        );
      }
    }, 1);
  }
  if (can('sign-equivariant')) {
    checks['sign equivariance'] = forData(async (data, base) => {
      const { tau, quantiles: expected } = base.predict(data);
      const mirrored = await fit(
        change(data, response, (old) => -old),
        { tau: tau.map((level) => 1 - level) },
      );
      const actual = mirrored.predict(data).quantiles.toReversed();
      expected.forEach((values, k) =>
        ensureClose(
          actual[k].map((value) => -value),
          values,
          tolerance,
          'With the response negated',
        ),
      );
    });
  }
  if (can('shift-equivariant')) {
    checks['shift equivariance'] = forData(async (data, base) => {
      const shift = data.numbers(first).map((value) => 3 - 2 * value);
      const moved = await fit(change(data, response, (old, row) => old + shift[row]));
      ensureClose(
        quantilesOf(moved, data).map((value, k) => value - shift[k % data.rowCount]),
        quantilesOf(base, data),
        tolerance,
        'With a line added to the response',
      );
    });
  }
  if (can('design-equivariant')) {
    checks['design equivariance'] = forData(async (data, base) => {
      const mixed = change(data, first, (old, row) => 5 + 3 * old - data.numbers(second)[row]);
      ensureClose(
        quantilesOf(await fit(mixed), mixed),
        quantilesOf(base, data),
        tolerance,
        'With the covariates mixed',
      );
    });
  }
  return checks;
}
