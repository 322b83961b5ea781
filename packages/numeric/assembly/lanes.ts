/** The address of element `i` of a vector of doubles. */
export function at(base: usize, i: i32): usize {
  return base + ((<usize>i) << 3);
}

export function get(base: usize, i: i32): f64 {
  return load<f64>(at(base, i));
}

export function put(base: usize, i: i32, value: f64): void {
  store<f64>(at(base, i), value);
}

export function add(base: usize, i: i32, value: f64): void {
  put(base, i, get(base, i) + value);
}

/** sum + a·b in each lane. */
export function madd(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

export function total(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}
