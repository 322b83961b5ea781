import { TaulineError, type Frame } from '@tauline/core';
import { collect, type Chunks } from '../bytes';
import { LIMITS } from '../limits';
import { refusal, type Reading } from '../options';

type Reader = (bytes: Uint8Array<ArrayBuffer>, reading: Reading) => Frame | Promise<Frame>;

interface Format {
  /** What a file of this format is called in messages. */
  readonly name: string;
  /** Matches the file's first bytes, each taken as one character. */
  readonly signature: RegExp;
  readonly load: () => Promise<Reader>;
}

const SIGNATURE_BYTES = 64;

/** A relative of the formats that are read, which is known only so that its refusal can name a cure. */
function unsupported(name: string, signature: RegExp, cure: string): Format {
  const refuse: Reader = (_, reading) => {
    throw refusal(reading, 'bad-file', `it is ${name}, which is not supported. ${cure}`);
  };
  return { name, signature, load: async () => refuse };
}

/** R compresses its files with either method, and people compress the other formats by hand. */
function compressed(method: 'bzip2' | 'xz', signature: RegExp): Format {
  const read: Reader = async (bytes, reading) => {
    const { decompress } = await import('./decompress');
    const contents = await decompress(method, bytes, reading);
    const format = recognise(contents, PLAIN_FORMATS);
    if (format) return runReader(format, contents, reading);
    const problem = `it is compressed with ${method}, and is no R, Stata, SPSS or SAS file.`;
    throw refusal(reading, 'bad-file', `${problem} Decompress it first, or use gzip.`);
  };
  return { name: `${method} file`, signature, load: async () => read };
}

/* eslint-disable no-control-regex -- The signatures are binary. */
const PLAIN_FORMATS: readonly Format[] = [
  {
    name: 'Stata file',
    signature: /^(<stata_dta><header>|[\x66-\x73][\x01\x02]\x01\0)/,
    load: async () => (await import('./stata/read')).readStata,
  },
  {
    name: 'SPSS file',
    signature: /^\$FL[23]@\(#\)/,
    load: async () => (await import('./spss/read')).readSpss,
  },
  {
    name: 'SAS data set',
    signature: /^\0{12}\xc2\xea\x81\x60/,
    load: async () => (await import('./sas/read')).readSas,
  },
  {
    name: 'SAS transport file',
    signature: /^HEADER RECORD\*{7}LIB(RARY|V8 {2}) HEADER RECORD/,
    load: async () => (await import('./sas/transport')).readTransport,
  },
  {
    name: 'R file',
    signature: /^(RD[XB][23]\n)?(X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0)/,
    load: async () => (await import('./r/read')).readR,
  },
  unsupported(
    'an R file saved as text',
    /^(RDA[23]\r?\n)?A\r?\n[23]\r?\n\d{6}\r?\n(131840|197888)\r?\n/,
    'Save it again without ascii = TRUE.',
  ),
  unsupported('an encrypted SPSS file', /^\x1c\0{7}ENCRYPTEDSAV/, 'Save it again without a password.'),
  unsupported('a SAS catalog', /^\0{12}\xc2\xea\x81\x63/, 'Give the .sas7bdat file, which holds the data.'),
  unsupported('a SAS CPORT file', /^\*\*COMPRESSED\*\* \*\*COMPRESSED\*\*/, 'Unpack it with PROC CIMPORT.'),
];

const FORMATS: readonly Format[] = [
  ...PLAIN_FORMATS,
  compressed('bzip2', /^BZh[1-9]1AY&SY/),
  compressed('xz', /^\xfd7zXZ\0/),
];
/* eslint-enable no-control-regex */

/** The format of a statistical package's file that starts with these bytes. */
export function recognise(head: Uint8Array, formats = FORMATS): Format | undefined {
  const start = String.fromCharCode(...head.subarray(0, SIGNATURE_BYTES));
  return formats.find(({ signature }) => signature.test(start));
}

/** Loads a format's reader and runs it. Readers report damage with plain errors, which become refusals here. */
async function runReader(format: Format, bytes: Uint8Array<ArrayBuffer>, reading: Reading): Promise<Frame> {
  const read = await format.load();
  try {
    return await read(bytes, reading);
  } catch (error) {
    if (error instanceof TaulineError) throw error;
    const reason = error instanceof Error ? error.message : String(error);
    throw refusal(reading, 'bad-file', `it is a damaged ${format.name} (${reason}). Copy or save it again.`);
  }
}

export async function readAs(format: Format, chunks: Chunks, reading: Reading): Promise<Frame> {
  return runReader(format, await collect(chunks, reading, LIMITS.statisticalBytes), reading);
}
