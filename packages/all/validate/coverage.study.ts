// Audits the default intervals of the built-in models, and rewrites their rows in docs/evidence/coverage.md.
import { readFileSync, writeFileSync } from 'node:fs';
import { tauline } from '@tauline/all';
import { auditCoverage } from '@tauline/testkit';
import { expect, it } from 'vitest';
import { KNOWN_MISSES, PLAN } from './coverage-plan';

const PAGE = new URL('../../../docs/evidence/coverage.md', import.meta.url);
const LEVELS = [0.05, 0.5, 0.9];

const percent = (share) => Math.round(100 * share);
const startOf = ({ model, label = model }, design) => `| \`${label}\` | ${design.name} |`;

function describeCell(cell) {
  if (!cell) return '';
  const { coverage, warned, quietCoverage, verdict } = cell;
  const parts = [coverage ? `${percent(coverage.value)} ± ${percent(coverage.error)}` : 'none'];
  if (warned > 0) parts.push(`${percent(warned) || 'under 1'} warn`);
  if (warned > 0 && quietCoverage) parts.push(`${percent(quietCoverage.value)} if quiet`);
  return verdict === 'passes' ? parts.join(', ') : `**${parts.join(', ')}: ${verdict}**`;
}

/** Puts new rows into the page's table, which keeps the order of the plan. Thus one model can be run alone. */
function record(rows) {
  const lines = readFileSync(PAGE, 'utf8').split('\n');
  const isRow = (line) => line.startsWith('| `');
  const known = [...rows, ...lines.filter(isRow)];
  const starts = PLAN.flatMap((entry) => entry.designs.map((design) => startOf(entry, design)));
  const table = starts.flatMap((start) => known.find((row) => row.startsWith(start)) ?? []);
  const text = lines
    .filter((line) => !isRow(line))
    .flatMap((line) => (line.startsWith('| ---') ? [line, ...table] : line));
  writeFileSync(PAGE, text.join('\n'));
}

const entries = PLAN.map((entry) => [entry.label ?? entry.model, entry.designs[0].name, entry]);

it.each(entries)('%s: from %s on', async (label, _, entry) => {
  const cells = await auditCoverage(tauline, entry.model, entry);
  record(
    entry.designs.map((design) => {
      const cellAt = (level) => cells.find(({ design: name, tau = 0.5 }) => name === design.name && tau === level);
      return `${startOf(entry, design)} ${entry.runs} | ${LEVELS.map(cellAt).map(describeCell).join(' | ')} |`;
    }),
  );
  const nameOf = ({ design, tau = 0.5 }) => `${label}: ${design}, at ${tau}`;
  const misses = cells.filter(({ verdict }) => verdict !== 'passes').map(nameOf);
  expect(misses).toEqual(cells.map(nameOf).filter((name) => KNOWN_MISSES.includes(name)));
});
