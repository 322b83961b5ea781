import { createRequire } from 'node:module';
import { buffer } from 'node:stream/consumers';
import { TaulineError } from '@tauline/core';
import { fontFiles, OTHER_SCRIPTS } from './fonts';

const POINTS_PER_PIXEL = 72 / 96;

/** What is used of PDFKit's document. */
interface PdfDocument extends NodeJS.ReadableStream {
  registerFont(name: string, path: string): void;
  end(): void;
}

/** One page of the picture's size, with its text in an embedded font. */
export async function pdfOf(svg: string, title: string): Promise<Uint8Array> {
  const foreign = OTHER_SCRIPTS.exec(svg.replace(/<title>.*?<\/title>/s, ''));
  if (foreign) {
    const cure = 'Draw an SVG or a PNG, or give that text another label.';
    throw new TaulineError('bad-option', `The font of a PDF has no letter "${foreign[0]}". ${cure}`);
  }
  const require = createRequire(import.meta.url);
  const Document: new (settings: object) => PdfDocument = require('pdfkit').PDFDocument ?? require('pdfkit');
  const drawSvg: (
    page: PdfDocument,
    svg: string,
    x: number,
    y: number,
    settings: object,
  ) => void = require('svg-to-pdfkit');
  const [width, height] = ['width', 'height'].map(
    (side) => POINTS_PER_PIXEL * Number(new RegExp(` ${side}="([\\d.]+)"`).exec(svg)?.[1]),
  );
  const { regular, bold } = fontFiles();
  const page = new Document({
    size: [width, height],
    margin: 0,
    font: regular,
    info: { Title: title, Creator: 'Tauline' },
  });
  page.registerFont('regular', regular);
  page.registerFont('bold', bold);
  drawSvg(page, svg, 0, 0, {
    width,
    height,
    fontCallback: (_: string, isBold: boolean) => (isBold ? 'bold' : 'regular'),
  });
  page.end();
  return buffer(page);
}
