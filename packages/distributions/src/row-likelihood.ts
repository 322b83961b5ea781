/**
 * One row's log likelihood at its m predictors `eta`. It writes the derivatives by them to `first`, and the second
 * derivative by a and b ≥ a to `second[a * m + b]`, as an `IndexModel` of @tauline/likelihood asks.
 */
export type Row = (i: number, eta: Float64Array, order: 0 | 1 | 2, first: Float64Array, second: Float64Array) => number;
