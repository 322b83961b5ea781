import { byteAt, double, doubleAt, intAt, setInt } from './memory';

export function route(count: i32, values: i32, width: i32, splits: i32, thresholds: i32, root: i32, out: i32): void {
  for (let i = 0; i < count; i++) {
    let node = root;
    while (node >= 0) {
      const split = splits + 5 * node;
      let value = doubleAt(values + i * width + intAt(split));
      const table = intAt(split + 1);
      if (table !== 0 && !isNaN(value)) {
        const bin = byteAt(table + <i32>value);
        value = bin === 0 ? NaN : <f64>bin;
      }
      node = intAt(split + (isNaN(value) ? 4 : 2 + i32(value > doubleAt(thresholds + node))));
    }
    setInt(out + i, ~node);
  }
}

export function addLeafValues(count: i32, leaves: i32, levels: i32, values: i32, sums: i32): void {
  for (let i = 0; i < count; i++) {
    const leaf = values + intAt(leaves + i) * levels;
    const own = sums + i * levels;
    for (let k = 0; k < levels; k++) store<f64>(double(own + k), doubleAt(own + k) + doubleAt(leaf + k));
  }
}
