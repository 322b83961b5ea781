const POWERS = Float64Array.from({ length: 23 }, (_, k) => Number(`1e${k}`));
const SPLITTER = 2 ** 27 + 1;

/** What rounding took from the product a·b (Dekker 1971). */
function productError(a: number, b: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  return aHigh * bHigh - a * b + aHigh * (b - bHigh) + (a - aHigh) * bHigh + (a - aHigh) * (b - bHigh);
}

/** (head·shift + tail) / power, correctly rounded; NaN if it is too near halfway between two doubles to tell. */
function longQuotient(head: number, shift: number, tail: number, power: number): number {
  const high = head * shift;
  const quotient = high / power;
  const rest = (high - quotient * power - productError(quotient, power) + (productError(head, shift) + tail)) / power;
  const doubt = quotient * 1e-27;
  return quotient + (rest - doubt) === quotient + (rest + doubt) ? quotient + rest : NaN;
}

/**
 * Reads digits with a sign, a decimal mark and an exponent straight from bytes, to the same double as `Number` gives.
 * It leaves all else to the general reader, as it does leading zeros and whole numbers too long to be exact.
 */
export class PlainNumber {
  value = 0;
  /** Whether the number has a decimal mark. */
  marked = false;
  /** Whether that mark might separate thousands instead, as in 1.234. */
  doubtful = false;

  constructor(readonly mark: number) {}

  read(bytes: Uint8Array, start: number, end: number): boolean {
    const { mark } = this;
    const first = bytes[start] === 45 ? start + 1 : start;
    let head = 0;
    let tail = 0;
    let extra = 0;
    let markAt = -1;
    let k = first;
    for (; k < end; k++) {
      const digit = bytes[k] - 48;
      if (digit >= 0 && digit <= 9) {
        if (head < 1e14) head = head * 10 + digit;
        else {
          tail = tail * 10 + digit;
          extra++;
        }
      } else if (bytes[k] === mark && markAt < 0) markAt = k;
      else break;
    }
    const whole = (markAt < 0 ? k : markAt) - first;
    const decimals = markAt < 0 ? 0 : k - markAt - 1;
    if (whole === 0 || (whole > 1 && bytes[first] === 48) || extra > 4) return false;
    this.marked = markAt >= 0;
    this.doubtful = decimals === 3 && whole <= 3 && bytes[first] !== 48 && k === end;
    let scale = decimals;
    if (k < end) {
      if ((bytes[k++] | 32) !== 101) return false;
      const sign = bytes[k] === 45 ? -1 : 1;
      if (bytes[k] === 45 || bytes[k] === 43) k++;
      if (k >= end) return false;
      let exponent = 0;
      for (; k < end; k++) {
        if (bytes[k] < 48 || bytes[k] > 57) return false;
        exponent = exponent * 10 + bytes[k] - 48;
      }
      scale -= sign * exponent;
    }
    if (Math.abs(scale) > 22 || (extra > 0 && scale <= 0)) return false;
    let size: number;
    if (extra > 0) size = longQuotient(head, POWERS[extra], tail, POWERS[scale]);
    else size = scale < 0 ? head * POWERS[-scale] : head / POWERS[scale];
    this.value = first > start ? -size : size;
    return !Number.isNaN(size);
  }
}
