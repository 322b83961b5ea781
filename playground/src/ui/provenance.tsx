// The data and the options that made a result.
import type { JSX } from 'preact';
import type { Dataset, Setting, Source } from '../jobs';
import { labelOf } from '../logic/words';
import { files } from '../state/files';

/** The heading of a result gives the formula, and its tables give a comparison's models. */
const TOLD_ELSEWHERE = ['formula', 'modelOptions'];

function readingText({ reading }: Dataset): string {
  return reading.map(({ name, text }) => `${labelOf(name)}: ${text}`).join('; ');
}

/** A file's name, and what has changed since. */
export function dataText(data: Dataset): string {
  const now = files.value.get(data.fileId)?.data ?? data;
  if (now.contents !== data.contents) return `${data.name} (before it was opened again)`;
  return readingText(now) === readingText(data) ? data.name : `${data.name} (as it was read then)`;
}

function valueText({ text, data, source }: Setting): string {
  if (data) return dataText(data);
  return source ? `result ${source.id}` : text;
}

export function Provenance({ source: { job, fileName } }: { source: Source }): JSX.Element {
  const settings = [...(job?.settings ?? []), ...(job?.data?.reading ?? [])];
  const facts = settings.flatMap((setting) =>
    TOLD_ELSEWHERE.includes(setting.name) ? [] : [[labelOf(setting.name), valueText(setting)]],
  );
  if (job?.data) facts.unshift(['Data', dataText(job.data)]);
  if (fileName) facts.unshift(['Saved fit', fileName]);
  return (
    <dl class="provenance">
      {facts.map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
