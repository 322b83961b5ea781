import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Frame, TaulineError } from '@tauline/core';
import { readTable, writeTable } from '@tauline/io';
import { writeAtomically } from '@tauline/io/node';
import fc from 'fast-check';
import { expect, it } from 'vitest';

const holds = (arbitrary, check, numRuns) => fc.assert(fc.asyncProperty(arbitrary, check), { seed: 1, numRuns });
const settle = (promise) => promise.catch((error) => expect(error).toBeInstanceOf(TaulineError));
const pieces = fc.constantFrom(
  ...',;\t|"\n\r {}[]:.-%$ae10'.split(''),
  'NA',
  '1,234',
  '03/04/2020',
  '\ufeff',
  'é',
  '{"a":',
);

it('any bytes give a table or a TaulineError', async () => {
  const marked = fc
    .tuple(
      fc.constantFrom('', '\x1f\x8b', '\xff\xfe', 'PK\x03\x04', 'PAR1\x15', 'ARROW1\0'),
      fc.uint8Array({ maxLength: 80 }),
    )
    .map(([mark, bytes]) => Buffer.concat([Buffer.from(mark, 'latin1'), bytes]));
  await holds(
    fc.oneof(fc.string({ unit: pieces, maxLength: 60, size: 'max' }), marked, fc.json()),
    async (input) => {
      await settle(readTable(input));
    },
    700,
  );
});

it('written tables read back equal', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'z,;"\n\'=+@é| '.split('')) }).map((each) => `${each}zz`.trim());
  const date = fc.date({ min: new Date('1000-01-01'), max: new Date('9999-01-01'), noInvalidDate: true });
  const row = fc.record({
    x: fc.option(fc.double({ noNaN: true }).map((x) => x + 0)),
    text: fc.option(text),
    flag: fc.option(fc.boolean()),
    date: fc.option(date),
  });
  const formats = fc.constantFrom('csv', 'tsv', 'json', 'jsonl', 'arrow');
  await holds(
    fc.tuple(fc.array(row, { minLength: 1 }), formats),
    async ([rows, format]) => {
      expect((await readTable(await writeTable(rows, format))).frame.toRows()).toEqual(Frame.from(rows).toRows());
    },
    300,
  );
});

it('numbers are read to the same double as Number gives, across chunk ends', async () => {
  const digits = (most) => fc.stringMatching(new RegExp(`^[0-9]{1,${most}}$`), { size: 'max' });
  const number = fc.tuple(fc.integer({ min: -99999, max: 99999 }), digits(19), fc.constantFrom('', '', 'e-7', 'E+12'));
  const texts = fc
    .sample(number, { seed: 1, numRuns: 20_000 })
    .map(([whole, decimals, power]) => `${whole}.${decimals}${power}`);
  const bytes = Buffer.from(`x,t\r\n${texts.map((text) => `${text},"a\r\n""b"`).join('\r\n')}`);
  async function* dribble() {
    for (let k = 0; k < bytes.length; k += 37) yield bytes.subarray(k, k + 37);
  }
  const { frame } = await readTable(dribble());
  expect(frame.numbers('x')).toEqual(Float64Array.from(texts, Number));
  expect(frame.factor('t').levels).toEqual(['a\r\n"b']);
});

it('text in CSV cannot become a spreadsheet formula', async () => {
  const csv = new TextDecoder().decode(await writeTable({ '=a': ['=1+1', '@b', '-c'], n: [-1, 2, 3] }));
  expect(csv).toBe("'=a,n\n'=1+1,-1\n'@b,2\n'-c,3\n");
});

it('a failed write leaves the earlier file and nothing else', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tauline-'));
  writeFileSync(join(folder, 'a'), 'old');
  async function* failing() {
    yield new Uint8Array(9);
    throw new Error('stopped');
  }
  await expect(writeAtomically(join(folder, 'a'), failing())).rejects.toThrow('stopped');
  expect([readdirSync(folder), readFileSync(join(folder, 'a'), 'utf8')]).toEqual([['a'], 'old']);
  rmSync(folder, { recursive: true });
});
