// An array is given by its position among the heap's elements of its own type.

/** The address of a 32-bit element. */
export function word(position: i32): usize {
  return (<usize>position) << 2;
}

/** The address of a 64-bit element. */
export function double(position: i32): usize {
  return (<usize>position) << 3;
}

export function intAt(position: i32): i32 {
  return load<i32>(word(position));
}

export function floatAt(position: i32): f32 {
  return load<f32>(word(position));
}

export function doubleAt(position: i32): f64 {
  return load<f64>(double(position));
}

export function binAt(position: i32): i32 {
  return <i32>load<u16>((<usize>position) << 1);
}

export function byteAt(position: i32): i32 {
  return <i32>load<u8>(<usize>position);
}

export function setInt(position: i32, value: i32): void {
  store<i32>(word(position), value);
}
