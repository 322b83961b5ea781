import { createRequire } from 'node:module';

/** The files of the bundled font. */
export function fontFiles(): { regular: string; bold: string } {
  const { resolve } = createRequire(import.meta.url);
  return {
    regular: resolve('dejavu-fonts-ttf/ttf/DejaVuSans.ttf'),
    bold: resolve('dejavu-fonts-ttf/ttf/DejaVuSans-Bold.ttf'),
  };
}

/** The scripts that the bundled font lacks, such as those of India and East Asia. */
export const OTHER_SCRIPTS = /[\u0700-\u1cff\u2e80-\ufffc]/;
