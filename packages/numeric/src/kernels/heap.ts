import { KERNELS_BASE64 } from '../generated/binary';
import { instantiate, type Instance } from './instance';
import type { Kernels } from './kernels';
import { scalarKernels } from './scalar';

/** The module's constant tables live below this address. */
export const HEAP_START = 16384;

/** A block of memory, with kernels that can work on it. */
export interface Heap {
  readonly kernels: Kernels;
  readonly buffer: ArrayBuffer;
}

let compiled: WebAssembly.Module | null | undefined;

function compile(): WebAssembly.Module | null {
  const text = atob(KERNELS_BASE64);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  try {
    return new WebAssembly.Module(bytes);
  } catch {
    // No WebAssembly, no SIMD, or a content security policy that forbids compiling: the scalar kernels take over.
    return null;
  }
}

/** Whether the SIMD kernels are in use. If not, the same results come from slower plain loops. */
export function usesSimd(): boolean {
  if (compiled === undefined) compiled = compile();
  return compiled !== null;
}

type Argument = number | boolean | Float64Array | Int32Array | undefined;

function simdHeap({ buffer, exports }: Instance): Heap {
  function raw(value: Argument): Argument {
    if (typeof value !== 'object') return value;
    if (value.buffer !== buffer) throw new TypeError('A kernel was given an array from outside its workspace.');
    return value.byteOffset;
  }

  const kernels: Record<string, (...values: Argument[]) => unknown> = {};
  for (const name of Object.keys(scalarKernels)) {
    const kernel = exports[name] as (...values: Argument[]) => unknown;
    // Spelt out because a rest parameter would allocate on every call.
    kernels[name] = (a, b, c, d, e, f, g, h, i, j, k) =>
      kernel(raw(a), raw(b), raw(c), raw(d), raw(e), raw(f), raw(g), raw(h), raw(i), raw(j), raw(k));
  }
  return { kernels: { ...kernels } as unknown as Kernels, buffer };
}

export function createHeap(bytes: number): Heap {
  const instance = usesSimd() && compiled ? instantiate(compiled, bytes) : undefined;
  return instance ? simdHeap(instance) : { kernels: scalarKernels, buffer: new ArrayBuffer(bytes) };
}
