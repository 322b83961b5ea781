// Memory for a package that brings a WebAssembly module of its own.
import { usesSimd } from './kernels/heap';

const PAGE = 65536;

/** A package's kernels: its compiled `assembly` folder, and their plain twins on the same memory. */
export interface KernelModule<Kernels> {
  readonly base64: string;
  scalar(buffer: ArrayBuffer): Kernels;
}

let compiled: Map<string, WebAssembly.Module> | undefined;

/** So many bytes of zeros, with kernels that work on them. The module is compiled when it is first needed. */
export function ownKernels<Kernels>(
  { base64, scalar }: KernelModule<Kernels>,
  bytes: number,
  simd = usesSimd(),
): { buffer: ArrayBuffer; kernels: Kernels } {
  try {
    if (simd) return instantiate(base64, bytes) as { buffer: ArrayBuffer; kernels: Kernels };
  } catch (error) {
    // A limit on virtual memory can forbid the reservation that WebAssembly makes.
    if (!(error instanceof RangeError)) throw error;
  }
  const buffer = new ArrayBuffer(bytes);
  return { buffer, kernels: scalar(buffer) };
}

function instantiate(base64: string, bytes: number): { buffer: ArrayBuffer; kernels: unknown } {
  compiled ??= new Map();
  const module =
    compiled.get(base64) ?? new WebAssembly.Module(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)));
  compiled.set(base64, module);
  const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE) });
  return { buffer: memory.buffer, kernels: new WebAssembly.Instance(module, { env: { memory } }).exports };
}
