import { TaulineError } from '@tauline/core';

const REASONS: Readonly<Record<string, string>> = {
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EISDIR: 'it is a folder',
  ENOTDIR: 'a part of its path is not a folder',
  ENOSPC: 'the disk is full',
  EROFS: 'the disk is read-only',
  EBUSY: 'another program has it open',
};

/** A system error in plain words. Other errors are returned as they are. */
export function fileError(error: unknown, action: 'read' | 'write', path: string): unknown {
  const { code, syscall, message } = error as NodeJS.ErrnoException;
  if (!syscall || !code) return error;
  const absent = action === 'read' ? 'there is no such file' : 'its folder does not exist';
  const reason = code === 'ENOENT' ? absent : (REASONS[code] ?? message);
  return new TaulineError(`cannot-${action}`, `Cannot ${action} "${path}": ${reason}.`, { cause: error });
}
