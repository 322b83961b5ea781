// Downloads, and copies to the clipboard.
import type { JSX } from 'preact';
import { complain, say } from '../state/view';

const URL_LIFE_MS = 60_000;

export function fileStem(words: string): string {
  return words
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]+/gu, '-')
    .replace(/^-|-$/g, '');
}

export async function download(name: string, make: () => Blob | Promise<Blob>): Promise<void> {
  try {
    // A type of its own keeps a browser from showing the file, or adding to its name.
    const href = URL.createObjectURL(new Blob([await make()], { type: 'application/octet-stream' }));
    Object.assign(document.createElement('a'), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), URL_LIFE_MS);
    say(`Downloaded ${name}.`);
  } catch (error) {
    complain(error as Error);
  }
}

export async function copy(what: string, text: string): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
    say(`Copied ${what}.`);
  } catch {
    complain(new Error(`This browser does not let the page copy ${what}. Select it, and copy it yourself.`));
  }
}

interface DownloadsProps<Format> {
  /** Such as `the chart`. */
  readonly what: string;
  readonly stem: string;
  readonly formats: readonly (readonly [format: Format, label: string, ending: string])[];
  make(format: Format): Blob | Promise<Blob>;
}

export function Downloads<Format>({ what, stem, formats, make }: DownloadsProps<Format>): JSX.Element {
  return (
    <div class="downloads">
      <span aria-hidden="true">Download</span>
      {formats.map(([format, label, ending]) => (
        <button
          key={ending}
          type="button"
          class="small"
          aria-label={`Download ${what} as ${label}`}
          onClick={() => download(`${stem}.${ending}`, () => make(format))}
        >
          {label}
        </button>
      ))}
    </div>
  );
}
