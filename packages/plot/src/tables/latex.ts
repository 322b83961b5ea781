import { splitToFit, typeset, type PublicationTable } from './table';

/** The digits in a line of the class `article`, in each size of type. */
const PAGE_LETTERS = { small: 72, footnotesize: 84 };
/** A longer table runs over pages. */
const PAGE_ROWS = 44;

/** The names of the small letters from α on. An omicron is set as an o. */
const GREEK =
  'alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon varphi chi psi omega';
const MATHEMATICS = { '−': '-', '<': '<', '>': '>', '|': '|', '∞': '\\infty', '≤': '\\le', '≥': '\\ge', '≠': '\\ne' };
const CAPITALS = { Γ: 'Gamma', Δ: 'Delta', Θ: 'Theta', Λ: 'Lambda', Π: 'Pi', Σ: 'Sigma', Φ: 'Phi', Ω: 'Omega' };

/** What pdfLaTeX would obey, misprint or refuse. */
const SIGNS = new Map<string, string>([
  ...[...'&%$#_{}'].map((sign) => [sign, `\\${sign}`] as const),
  ...Object.entries({ ...MATHEMATICS, '²': '^2', '×': '\\times' }).map(([sign, code]) => [sign, `$${code}$`] as const),
  ...GREEK.split(' ').map((name, k) => [String.fromCharCode(0x3b1 + k), name === 'o' ? name : `$\\${name}$`] as const),
  ...Object.entries(CAPITALS).map(([sign, name]) => [sign, `$\\${name}$`] as const),
  ['\\', '\\textbackslash{}'],
  ['~', '\\textasciitilde{}'],
  ['^', '\\textasciicircum{}'],
  ['`', '\\textasciigrave{}'],
  ['"', '\\texttt{\\char34}'],
  ['—', '\\textemdash{}'],
]);

function latexText(text: string): string {
  return (
    [...text.normalize().replace(/[\s\p{Cc}]+/gu, ' ')]
      .map((sign) => SIGNS.get(sign) ?? sign)
      .join('')
      .replace(/-(?=-)/g, '-{}')
      // After the end of a row, these would be read as its options.
      .replace(/^ ?[[*(]/, '{}$&')
  );
}

function rowOf(cells: readonly string[], align: PublicationTable['align']): string {
  const texts = cells.map((cell, j) => {
    if (align[j] === 'left') return latexText(cell);
    return latexText(cell.replace(/-(?=[\d∞])/g, '−'))
      .replace(/^\{\}(?=[[(])/, j > 0 ? '' : '{}')
      .replace(/(?<=\d)\*+$/, (stars) => `$^{${stars}}$`);
  });
  return `${texts.join(' & ')} \\\\`;
}

function headerLines({ header }: PublicationTable): string[] {
  return header.flatMap((row, depth) => {
    const cells = row.map(({ text, span }) =>
      span > 1 ? `\\multicolumn{${span}}{c}{${latexText(text)}}` : latexText(text),
    );
    let last = 0;
    const rules = row.map(({ text, span }) => {
      last += span;
      return text ? `\\cmidrule(lr){${last - span + 1}-${last}}` : '';
    });
    return [`${cells.join(' & ')} \\\\`, depth < header.length - 1 ? rules.join('') : '\\midrule'];
  });
}

function grid(part: PublicationTable, isLong: boolean): string[] {
  const { title, body, footer, align } = part;
  const environment = isLong ? 'longtable' : 'tabular';
  const head = ['\\toprule', ...headerLines(part)];
  const caption = title ? [`\\caption{${latexText(title)}} \\\\`, ...head, '\\endfirsthead'] : [];
  return [
    `\\begin{${environment}}{${align.map((side) => side[0]).join('')}}`,
    ...(isLong ? [...caption, ...head, '\\endhead'] : head),
    ...body.map((row) => rowOf(row, align)),
    ...(footer.length > 0 ? ['\\midrule', ...footer.map((row) => rowOf(row, align))] : []),
    '\\bottomrule',
    `\\end{${environment}}`,
  ];
}

/** A float, or a `longtable` if it would not fit a page. A wide table is set smaller, and then in parts, one under another. */
export function latexTable(table: PublicationTable): string {
  const size = splitToFit(table, PAGE_LETTERS.small, typeset).length > 1 ? 'footnotesize' : 'small';
  const parts = splitToFit(table, PAGE_LETTERS[size], typeset);
  const height = parts.length * (table.header.length + table.body.length + table.footer.length + 1);
  const isLong = height > PAGE_ROWS;
  // Each longtable counts as a table of its own.
  const between = isLong ? '\\addtocounter{table}{-1}' : '\\par\\medskip';
  const grids = parts.flatMap((part, k) => [...(k > 0 ? [between] : []), ...grid(part, isLong)]);
  const notes = table.notes.map((note) => `${latexText(note)}\\par`);
  const foot = [
    '\\par\\smallskip',
    '\\noindent\\begin{minipage}{\\linewidth}\\footnotesize',
    ...notes,
    '\\end{minipage}',
  ];
  const content = [`\\${size}\\setlength{\\tabcolsep}{4pt}`, ...grids, ...(notes.length > 0 ? foot : [])];
  const caption = table.title ? [`\\caption{${latexText(table.title)}}`, '\\smallskip'] : [];
  const lines = isLong
    ? ['\\begingroup', ...content, '\\endgroup']
    : ['\\begin{table}[htbp]', '\\centering', ...caption, ...content, '\\end{table}'];
  const text = lines.join('\n');
  const engine = /[^\0-\u017f\u2013-\u2026€]/.test(text) ? ', and XeLaTeX or LuaLaTeX with a font for its letters' : '';
  return `% Needs \\usepackage{booktabs${isLong ? ',longtable' : ''}}${engine}\n${text}\n`;
}
