// The records before the data of a .sav file, after the "System File Format" chapter of the GNU PSPP manual.
import type { Reading } from '../../options';
import { expectThat, type Cursor } from '../cursor';
import { checkColumnCount } from '../limits';

/** A row is a series of slots. A number fills one, and a text as many as it needs. */
export const SLOT_BYTES = 8;

/** A value is eight bytes, which hold a number or a text as its variable does. */
export type LabelSet = readonly { readonly value: Uint8Array; readonly label: Uint8Array }[];

export interface VariableRecord {
  readonly shortName: Uint8Array;
  /** The bytes of a text, or 0 for a number. */
  readonly width: number;
  readonly slot: number;
  readonly formatType: number;
  /** The user's missing values. With `hasMissingRange`, the first two are the ends of a range. */
  readonly missing: readonly Uint8Array[];
  readonly hasMissingRange: boolean;
  labels?: LabelSet;
}

export interface Dictionary {
  readonly littleEndian: boolean;
  readonly compression: 'none' | 'bytecode' | 'zlib';
  /** What bytecode adds to a small whole number. */
  readonly bias: number;
  readonly rowCount: number | undefined;
  readonly slotCount: number;
  readonly weightSlot: number | undefined;
  readonly records: readonly VariableRecord[];
  /** The contents of the extension records, by subtype. */
  readonly extensions: ReadonlyMap<number, Cursor>;
}

const RECORD = { variable: 2, labels: 3, labelledVariables: 4, document: 6, extension: 7, end: 999 };
const COMPRESSIONS = ['none', 'bytecode', 'zlib'] as const;
const LAYOUT_CODE_POSITION = 64;
const HEADER_BYTES = 176;
const DOCUMENT_LINE_BYTES = 80;
/** The width in a record that only stands for a further slot of the text before it. */
const CONTINUATION = -1;

function readVariable(file: Cursor, slot: number): VariableRecord {
  const width = file.int32();
  const hasLabel = file.int32() !== 0;
  const missingCount = file.int32();
  const formatType = (file.int32() >> 16) & 0xff;
  file.skip(4); // The format for writing.
  const shortName = file.take(8);
  expectThat(width >= CONTINUATION && width <= 255 && Math.abs(missingCount) <= 3, 'a variable is malformed');
  if (hasLabel) file.skip(4 * Math.ceil(file.int32() / 4));
  const missing = file.list(Math.abs(missingCount), () => file.take(SLOT_BYTES));
  return { shortName, width, slot, formatType, missing, hasMissingRange: missingCount < -1 };
}

/** Reads a set of labels, and gives it to the variables that the next record lists. */
function attachLabels(file: Cursor, recordsBySlot: ReadonlyMap<number, VariableRecord>): void {
  const labels = file.list(file.int32(), () => {
    const value = file.take(SLOT_BYTES);
    const label = file.take(file.uint8());
    file.skip(7 - (label.length % 8));
    return { value, label };
  });
  expectThat(file.int32() === RECORD.labelledVariables, 'a set of labels has no variables');
  for (const slot of file.list(file.int32(), () => file.int32() - 1)) {
    const record = recordsBySlot.get(slot);
    expectThat(record, 'a set of labels belongs to no variable');
    record.labels = labels;
  }
}

/** Reads up to the data, and leaves the cursor there. */
export function readDictionary(file: Cursor, reading: Reading): Dictionary {
  // The layout code is 2 or 3, so its first byte shows the byte order.
  file.littleEndian = file.seek(LAYOUT_CODE_POSITION).uint8() !== 0;
  file.seek(LAYOUT_CODE_POSITION + 8);
  const compression = COMPRESSIONS[file.int32()];
  expectThat(compression, 'its kind of compression is unknown');
  const weightIndex = file.int32();
  const declaredRows = file.int32();
  const bias = file.float64();
  file.seek(HEADER_BYTES);

  const recordsBySlot = new Map<number, VariableRecord>();
  const extensions = new Map<number, Cursor>();
  let slotCount = 0;
  for (let type = file.int32(); type !== RECORD.end; type = file.int32()) {
    if (type === RECORD.variable) {
      const record = readVariable(file, slotCount);
      if (record.width !== CONTINUATION) recordsBySlot.set(slotCount, record);
      checkColumnCount(recordsBySlot.size, reading);
      slotCount++;
    } else if (type === RECORD.labels) {
      attachLabels(file, recordsBySlot);
    } else if (type === RECORD.document) {
      file.skip(DOCUMENT_LINE_BYTES * file.int32());
    } else {
      expectThat(type === RECORD.extension, `${type} is no type of record`);
      const subtype = file.int32();
      const itemBytes = file.int32();
      extensions.set(subtype, file.section(itemBytes * file.int32()));
    }
  }
  file.skip(4);
  expectThat(slotCount > 0, 'it has no columns');
  return {
    littleEndian: file.littleEndian,
    compression,
    bias,
    rowCount: declaredRows < 0 ? undefined : declaredRows,
    slotCount,
    weightSlot: weightIndex > 0 ? weightIndex - 1 : undefined,
    records: [...recordsBySlot.values()],
    extensions,
  };
}
