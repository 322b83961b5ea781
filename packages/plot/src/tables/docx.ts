// A Word document of one table, in WordprocessingML (ECMA-376). Lengths are in twentieths of a point.
import { escapeMarkup } from '../serialise';
import { requireColumns } from './render';
import { COLUMN_GAP, columnWidths, splitToFit, typeset, type PublicationTable } from './table';

/** A4 with margins of an inch. The table fits US Letter too. */
const PAGE = { width: 11906, height: 16838, margin: 1440 };
const TEXT_WIDTH = PAGE.width - 2 * PAGE.margin;
/** Enough for the wider fonts that stand in for Times. */
const LETTER_WIDTH = 108;
const HALF_POINTS = { title: 22, cell: 18, note: 16 };
const RULE_EIGHTHS = { thick: 12, thin: 4 };

const XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SCHEMAS = 'http://schemas.openxmlformats.org';
const CONTENT_TYPES = `${XML}<Types xmlns="${SCHEMAS}/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Override PartName="/word/document.xml" ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"/>
</Types>`;
const RELATIONSHIPS = `${XML}<Relationships xmlns="${SCHEMAS}/package/2006/relationships">
<Relationship Id="rId1" Type="${SCHEMAS}/officeDocument/2006/relationships/officeDocument" Target="word/document.xml"/>
</Relationships>`;

interface Cell {
  readonly text: string;
  readonly span: number;
  readonly align: string;
  /** The thickness of the rules over and under it. */
  readonly top?: number;
  readonly bottom?: number;
}

function paragraph(text: string, kind: keyof typeof HALF_POINTS, align = 'left'): string {
  const space = kind === 'cell' ? 20 : 80;
  const layout = `${kind === 'title' ? '<w:keepNext/>' : ''}<w:spacing w:before="${space}" w:after="${space}"/><w:jc w:val="${align}"/>`;
  const face = '<w:rFonts w:ascii="Times New Roman" w:hAnsi="Times New Roman" w:cs="Times New Roman"/>';
  const font = `<w:rPr>${face}${kind === 'title' ? '<w:b/>' : ''}<w:sz w:val="${HALF_POINTS[kind]}"/></w:rPr>`;
  return `<w:p><w:pPr>${layout}${font}</w:pPr><w:r>${font}<w:t xml:space="preserve">${escapeMarkup(text)}</w:t></w:r></w:p>`;
}

function rowXml(cells: readonly Cell[], widths: readonly number[], isHeading: boolean): string {
  const rule = (side: string, size: number | undefined): string =>
    size ? `<w:${side} w:val="single" w:sz="${size}" w:space="0" w:color="auto"/>` : '';
  let last = 0;
  const written = cells.map(({ text, span, align, top, bottom }) => {
    last += span;
    const width = widths.slice(last - span, last).reduce((sum, each) => sum + each);
    const borders = `<w:tcBorders>${rule('top', top)}${rule('bottom', bottom)}</w:tcBorders>`;
    const layout = `<w:tcW w:w="${width}" w:type="dxa"/><w:gridSpan w:val="${span}"/>${borders}`;
    return `<w:tc><w:tcPr>${layout}</w:tcPr>${paragraph(text, 'cell', align)}</w:tc>`;
  });
  return `<w:tr><w:trPr><w:cantSplit/>${isHeading ? '<w:tblHeader/>' : ''}</w:trPr>${written.join('')}</w:tr>`;
}

function tableXml(table: PublicationTable): string {
  const { header, body, footer, align } = table;
  const letters = columnWidths(table, typeset).map((width) => width + COLUMN_GAP);
  const total = letters.reduce((sum, each) => sum + each);
  // A narrow table is spread out a little, and one that is still too wide wraps its text.
  const widths = letters.map((count) => Math.floor(count * Math.min(1.25 * LETTER_WIDTH, TEXT_WIDTH / total)));
  const headings = header.map((row, depth) => {
    const isLast = depth === header.length - 1;
    const cells = row.map((cell, j) => ({
      ...cell,
      align: isLast ? align[j] : 'center',
      top: depth === 0 ? RULE_EIGHTHS.thick : 0,
      bottom: isLast || cell.text ? RULE_EIGHTHS.thin : 0,
    }));
    return rowXml(cells, widths, true);
  });
  const rows = [...body, ...footer].map((row, i, all) => {
    const cells = row.map((text, j) => ({
      text: align[j] === 'left' ? text : text.replace(/-(?=[\d∞])/g, '−'),
      span: 1,
      align: align[j],
      top: i === body.length ? RULE_EIGHTHS.thin : 0,
      bottom: i === all.length - 1 ? RULE_EIGHTHS.thick : 0,
    }));
    return rowXml(cells, widths, false);
  });
  const margins = '<w:tblCellMar><w:left w:w="60" w:type="dxa"/><w:right w:w="60" w:type="dxa"/></w:tblCellMar>';
  const layout = `<w:tblPr><w:tblW w:w="0" w:type="auto"/><w:tblLayout w:type="fixed"/>${margins}</w:tblPr>`;
  const grid = widths.map((width) => `<w:gridCol w:w="${width}"/>`).join('');
  return `<w:tbl>${layout}<w:tblGrid>${grid}</w:tblGrid>${[...headings, ...rows].join('\n')}</w:tbl>`;
}

/** A table as the bytes of a Word file. A wide one is set in parts, one under another. */
export async function renderDocx(table: PublicationTable): Promise<Uint8Array> {
  requireColumns(table);
  const { strToU8, zipSync } = await import('fflate');
  const margins = ['top', 'right', 'bottom', 'left', 'header', 'footer'].map((side) => `w:${side}="${PAGE.margin}"`);
  const content = [
    table.title ? paragraph(table.title, 'title') : '',
    splitToFit(table, TEXT_WIDTH / LETTER_WIDTH, typeset)
      .map(tableXml)
      .join(paragraph('', 'note')),
    // A document must not end in a table.
    ...(table.notes.length > 0 ? table.notes : ['']).map((note) => paragraph(note, 'note')),
    `<w:sectPr><w:pgSz w:w="${PAGE.width}" w:h="${PAGE.height}"/><w:pgMar ${margins.join(' ')} w:gutter="0"/></w:sectPr>`,
  ];
  const text = `${XML}<w:document xmlns:w="${SCHEMAS}/wordprocessingml/2006/main"><w:body>${content.join('\n')}</w:body></w:document>`;
  const parts = { '[Content_Types].xml': CONTENT_TYPES, '_rels/.rels': RELATIONSHIPS, 'word/document.xml': text };
  const files = Object.fromEntries(Object.entries(parts).map(([name, part]) => [name, strToU8(part)]));
  // With a fixed date, one table always gives the same bytes.
  return zipSync(files, { mtime: new Date(2000, 0, 1) });
}
