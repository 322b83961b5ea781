/** (3 − √5)/2. */
const GOLDEN = 0.3819660112501051;

/**
 * Minimises a function of one number by the method of Brent (1973). It yields each point and is sent the value there,
 * so the caller may pause between them. The bracket `start` ± `step` slides while an end is lowest, at most `slides` times.
 */
export function* brent(
  start: number,
  step: number,
  slides: number,
  tolerance: number,
): Generator<number, void, number> {
  let best = { at: start, value: yield start };
  let low = { at: start - step, value: yield start - step };
  let high = low.value < best.value ? best : { at: start + step, value: yield start + step };
  for (let slide = 0; Math.min(low.value, high.value) < best.value; slide++) {
    if (slide === slides) return;
    if (low.value < best.value) {
      high = best;
      best = low;
      low = { at: low.at - step, value: yield low.at - step };
    } else {
      low = best;
      best = high;
      high = { at: high.at + step, value: yield high.at + step };
    }
  }
  let left = low.at;
  let right = high.at;
  let [second, third] = low.value < high.value ? [low, high] : [high, low];
  for (let last = right - left, earlier = last; Math.max(right - best.at, best.at - left) > 2 * tolerance;) {
    // The step to the lowest point of the parabola through the best three.
    const near = best.at - second.at;
    const far = best.at - third.at;
    const r = near * (best.value - third.value);
    const q = far * (best.value - second.value);
    const parabolic = (far * q - near * r) / (2 * (r - q));
    const wider = (right - best.at > best.at - left ? right : left) - best.at;
    const trusted =
      Math.abs(parabolic) < Math.abs(earlier) / 2 && best.at + parabolic > left && best.at + parabolic < right;
    earlier = trusted ? last : wider;
    last = trusted ? parabolic : GOLDEN * wider;
    const at = best.at + (Math.abs(last) < tolerance ? tolerance * Math.sign(wider) : last);
    const point = { at, value: yield at };
    if (point.value < best.value) {
      if (at < best.at) right = best.at;
      else left = best.at;
      third = second;
      second = best;
      best = point;
    } else {
      if (at < best.at) left = at;
      else right = at;
      if (point.value < second.value) {
        third = second;
        second = point;
      } else if (point.value < third.value) third = point;
    }
  }
}
