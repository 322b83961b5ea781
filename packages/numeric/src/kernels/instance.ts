const PAGE = 65536;

/** A compiled module at work on a memory of its own. */
export interface Instance {
  readonly buffer: ArrayBuffer;
  readonly exports: WebAssembly.Exports;
}

/**
 * Starts a module on so many bytes of zeros, or gives nothing if there is no room. However small a memory is, the engine
 * reserves some 10 GB of addresses for it, which a limit on virtual memory can forbid.
 */
export function instantiate(module: WebAssembly.Module, bytes: number): Instance | undefined {
  try {
    const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / PAGE) });
    const { exports } = new WebAssembly.Instance(module, { env: { memory } });
    return { buffer: memory.buffer, exports };
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}
