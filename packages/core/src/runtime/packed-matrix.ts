// A matrix as short text that loses nothing. A symmetric one keeps one triangle, and a zero takes one bit.
import { zeros, type DenseMatrix } from '@tauline/numeric';

export type PackedMatrix = {
  readonly rows: number;
  readonly cols: number;
  readonly symmetric: boolean;
  /** In base 64, a bit for each kept entry, by columns and from the lowest bit: 1 if it is not zero. */
  readonly filled: string;
  /** In base 64, those entries as little-endian doubles. */
  readonly values: string;
};

/** The most bytes to pass as the arguments of one call. */
const CHUNK = 8192;

function toBase64(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += CHUNK) text += String.fromCharCode(...bytes.subarray(at, at + CHUNK));
  return btoa(text);
}

function fromBase64(text: string): Uint8Array {
  const characters = atob(text);
  return new Uint8Array(characters.length).map((_, at) => characters.charCodeAt(at));
}

function isSymmetric({ rows, cols, data }: DenseMatrix): boolean {
  return rows === cols && data.every((value, at) => value === data[(at % rows) * rows + Math.floor(at / rows)]);
}

/** Visits the kept entries in order, with the number of those before. */
function eachEntry(
  { rows, cols, symmetric }: Omit<PackedMatrix, 'filled' | 'values'>,
  visit: (i: number, j: number, position: number) => void,
): void {
  let position = 0;
  for (let j = 0; j < cols; j++) for (let i = 0; i < (symmetric ? j + 1 : rows); i++) visit(i, j, position++);
}

export function packMatrix(matrix: DenseMatrix): PackedMatrix {
  const { rows, cols, data } = matrix;
  const shape = { rows, cols, symmetric: isSymmetric(matrix) };
  const entries = shape.symmetric ? (rows * (rows + 1)) / 2 : rows * cols;
  const filled = new Uint8Array(Math.ceil(entries / 8));
  const values = new DataView(new ArrayBuffer(8 * entries));
  let bytes = 0;
  eachEntry(shape, (i, j, position) => {
    const value = data[j * rows + i];
    if (value === 0) return;
    filled[position >> 3] |= 1 << (position & 7);
    values.setFloat64(bytes, value, true);
    bytes += 8;
  });
  return { ...shape, filled: toBase64(filled), values: toBase64(new Uint8Array(values.buffer, 0, bytes)) };
}

export function unpackMatrix(packed: PackedMatrix): DenseMatrix {
  const { rows, cols, symmetric } = packed;
  const matrix = zeros(rows, cols);
  const filled = fromBase64(packed.filled);
  const values = new DataView(fromBase64(packed.values).buffer);
  let bytes = 0;
  eachEntry(packed, (i, j, position) => {
    if (!(filled[position >> 3] & (1 << (position & 7)))) return;
    const value = values.getFloat64(bytes, true);
    bytes += 8;
    matrix.data[j * rows + i] = value;
    if (symmetric) matrix.data[i * rows + j] = value;
  });
  return matrix;
}
