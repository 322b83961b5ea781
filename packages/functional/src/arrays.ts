export function repeated<Value>(value: Value, length: number): Value[] {
  return new Array<Value>(length).fill(value);
}

/** Every pair of an x and a y; x varies fastest. */
export function crossed(xs: Float64Array, ys: Float64Array): [x: Float64Array, y: Float64Array] {
  const cells = new Float64Array(xs.length * ys.length);
  return [cells.map((_, i) => xs[i % xs.length]), cells.map((_, i) => ys[Math.floor(i / xs.length)])];
}
