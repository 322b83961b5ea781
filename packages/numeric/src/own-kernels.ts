// Memory for a package that brings a WebAssembly module of its own.
import { usesSimd } from './kernels/heap';
import { instantiate } from './kernels/instance';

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
  const instance = simd ? instantiate(moduleOf(base64), bytes) : undefined;
  if (instance) return { buffer: instance.buffer, kernels: instance.exports as Kernels };
  const buffer = new ArrayBuffer(bytes);
  return { buffer, kernels: scalar(buffer) };
}

function moduleOf(base64: string): WebAssembly.Module {
  compiled ??= new Map();
  const module =
    compiled.get(base64) ?? new WebAssembly.Module(Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0)));
  compiled.set(base64, module);
  return module;
}
