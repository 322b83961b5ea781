import { gunzipSync } from 'node:zlib';
import { TaulineError } from '@tauline/core';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bytesOf, read } from './files';

const options = { skipUnreadable: true, sheet: 1 };
const holds = (arbitrary, check, numRuns) => fc.assert(fc.asyncProperty(arbitrary, check), { seed: 1, numRuns });

/** The table, or nothing if the bytes are refused. Neither may take much memory. */
async function attempt(bytes) {
  const before = process.memoryUsage().arrayBuffers;
  const table = await read(bytes, options).catch((error) => expect(error).toBeInstanceOf(TaulineError) && undefined);
  expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(2 ** 27);
  return table?.frame;
}

describe.each([
  'visits-113.dta',
  'survey-119.dta',
  'visits-plain.sav',
  'survey.sav',
  'visits.zsav',
  'visits.sas7bdat',
  'visits-rle.sas7bdat',
  'visits-rdc.sas7bdat',
  'visits-5.xpt',
  'kinds.rds',
  'workspace.RData',
  'visits-bzip2.rds',
  'visits-xz.rds',
])('%s', (name) => {
  const good = name === 'workspace.RData' ? gunzipSync(bytesOf(name)) : bytesOf(name);
  // Much of these files is padding, so damage goes beside the bytes that say something.
  const telling = [...good.keys()].filter((k) => good[k] !== 0 && good[k] !== 0x20);
  const position = fc.tuple(fc.nat(telling.length - 1), fc.integer({ min: -3, max: 3 }));
  const place = fc.noBias(position).map(([k, shift]) => Math.max(0, telling[k] + shift));

  it('gives a table or a TaulineError with any bytes after its start', () =>
    holds(
      fc.tuple(place, fc.uint8Array({ maxLength: 400, size: 'max' })),
      async ([end, rest]) => void (await attempt(Buffer.concat([good.subarray(0, end), rest]))),
      40,
    ));

  it('gives a table or a TaulineError with some bytes changed', () =>
    holds(
      fc.array(fc.tuple(place, fc.oneof(fc.constantFrom(0, 0x7f, 0xff), fc.nat(255))), { minLength: 1, maxLength: 4 }),
      async (changes) => {
        const bytes = Uint8Array.from(good);
        for (const [k, byte] of changes) bytes[k] = byte;
        await attempt(bytes);
      },
      150,
    ));

  it('loses no rows unnoticed when it is cut short', async () => {
    const { frame: whole } = await read(good, options);
    // A transport file has no count of rows, so a cut at the end of a record may leave a sound file.
    const isTelling = (end) => end >= 64 && !(name.endsWith('.xpt') && end % 80 === 0);
    await holds(
      place.filter(isTelling),
      async (end) => {
        const frame = await attempt(good.subarray(0, end));
        if (frame) expect(frame.toRows()).toEqual(whole.toRows());
      },
      40,
    );
  });
});

describe('the limits of R files', () => {
  const integers = (values) => Buffer.from(Int32Array.from(values).buffer).swap32();
  const serialized = (values) => Buffer.concat([Buffer.from('X\n'), integers([2, 0, 0]), integers(values)]);
  const list = 19;

  it('lists may not be nested without end', async () => {
    const nested = serialized(Array(5000).fill([list, 1]).flat());
    await expect(read(nested)).rejects.toThrow('limit of 500 levels of nesting');
  });

  it('a length is checked against the file before anything is allocated', async () => {
    await expect(read(serialized([list, 100_000]))).rejects.toThrow('exceeds the size of the file');
  });

  it('a small file may not expand without end', async () => {
    await expect(read('zeros.rds')).rejects.toThrow('64 MiB plus 500 times the compressed size');
  });

  it('a compact sequence counts as compressed data', async () => {
    const bytes = bytesOf('kinds.rds');
    const rows = 2 ** 27;
    const four = Buffer.from(Float64Array.of(4).buffer).reverse();
    bytes.writeDoubleBE(rows, bytes.indexOf(four, bytes.indexOf('compact_intseq')));
    // The row names, which were four letters, become the count of rows.
    const start = bytes.indexOf('row.names') + 'row.names'.length;
    const counted = integers([13, 2, -(2 ** 31), -rows]);
    const huge = Buffer.concat([bytes.subarray(0, start), counted, bytes.subarray(start + 8 + 4 * 9)]);
    await expect(read(huge, { columns: ['sequence'] })).rejects.toThrow('its decompressed size is over the limit');
  });
});
