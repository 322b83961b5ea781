// A file that the user chose or dropped may hold data, or a saved fit.
import { addFile, copyOf, files, openData, readFile } from './files';
import { openSavedFit } from './results';
import { complain } from './view';

const HEAD_BYTES = 500;

async function isSavedFit(contents: Blob): Promise<boolean> {
  return /^\s*\{[^]*"format"\s*:\s*"tauline-fit"/.test(await contents.slice(0, HEAD_BYTES).text());
}

export async function openFile(file: File): Promise<void> {
  try {
    const contents = await copyOf(file);
    await ((await isSavedFit(contents)) ? openSavedFit : openData)(file.name, contents);
  } catch (error) {
    complain(error as Error);
  }
}

/** Opens a file for an option or for predictions, and leaves the form's data as they are. It gives the file's id. */
export async function openSideFile(file: File): Promise<number | undefined> {
  try {
    const fileId = addFile(file.name, await copyOf(file));
    await readFile(fileId, files.value.get(fileId)?.reading ?? {});
    return fileId;
  } catch (error) {
    complain(error as Error);
    return undefined;
  }
}
