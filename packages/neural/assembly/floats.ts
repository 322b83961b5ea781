/** The address of the float at a position. */
export function at(position: i32): usize {
  return (<usize>position) << 2;
}

/** sum + a·b in each lane. */
export function madd(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}
